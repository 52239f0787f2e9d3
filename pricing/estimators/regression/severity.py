"""The mean severity: a log-link gamma or inverse Gaussian GLM on the positive amounts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.regression.amount_likelihoods import (
    LEAST_DISPERSION,
    Amounts,
    Family,
    SteadyAmounts,
)
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.fitting import Regression, regress, regress_penalised
from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.ladder import FOLDS, Fold, Part, regress_cautiously
from pricing.estimators.regression.level_design import Pairing, paired_times
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.penalties import Penalty

DispersionEstimate = Literal["pearson", "ml"]


@dataclass(frozen=True)
class Bursts:
    """A row's n claims make nᵖ bursts. This has how often those come, and how large they are."""

    power: float
    frequency: Frequency
    size: "Severity"


@dataclass(frozen=True)
class Severity:
    """A claim has mean μ = exp(xβ), and variance φμ² (gamma) or φμ³ (inverse Gaussian).

    It has `pairings` only where claims come in bursts. Their coefficients follow the design's.
    """

    family: Family
    coefficients: Floats
    dispersion: float
    bursts: Bursts | None = None
    pairings: Sequence[Pairing] = ()

    def mean(self, design: Design) -> Floats:
        """The mean claim of each class."""
        return np.exp(paired_times(design, self.coefficients, self.pairings))

    def relative_variance(self, mean: Floats) -> Floats:
        """The variance over the squared mean."""
        return self.dispersion * (np.ones_like(mean) if self.family == "gamma" else mean)

    def survival(self, relative_variance: Floats, multiples: Floats) -> Floats:
        """P(claim > multiple · mean), one row a relative variance and one column a multiple."""
        shape = 1 / relative_variance[:, None]
        if self.family == "gamma":
            shapes, row = np.unique(shape[:, 0], return_inverse=True)
            return np.asarray(special.gammaincc(shapes[:, None], multiples * shapes[:, None])[row])
        root = np.sqrt(shape / multiples)
        reflected = np.exp(2 * shape + special.log_ndtr(-root * (multiples + 1)))
        return np.asarray(np.maximum(special.ndtr(-root * (multiples - 1)) - reflected, 0.0))

    def draw_sums(self, random: np.random.Generator, mean: Floats, claims: Floats) -> Floats:
        """The sum of this many (at least one) claims: both families are closed under sums."""
        if self.family == "gamma":
            return random.gamma(claims / self.dispersion, mean * self.dispersion)
        return random.wald(claims * mean, claims**2 / self.dispersion)


def fit_severity(
    design: Design,
    class_index: Ints,
    amounts: Floats,
    family: Family = "gamma",
    dispersion: DispersionEstimate = "pearson",
    claims: Floats | None = None,
    penalties: Sequence[Penalty] = (),
    steady: bool = False,
    fold: Ints | None = None,
    careful: bool = True,
) -> GlmFit[Severity]:
    """Each amount is one claim, or the sum of `claims` of them.

    `steady` keeps large claims from steering a penalised gamma fit; all classes then share their
    excess in proportion. The log-likelihood is the maximum over the dispersion too, whichever
    estimate prices. Given each amount's `fold`, a penalised fit is the mean of the ladder.
    """
    claims = np.ones(len(amounts)) if claims is None else claims
    # One claim does give a flat mean, though not how claims vary.
    if claims.sum() < design.columns + (design.columns > 1) and not penalties:
        raise FitError(f"{claims.sum():.0f} claims cannot determine {design.columns} coefficients")
    unit, start = float(amounts.sum() / claims.sum()), np.zeros(design.columns)
    likelihood = Amounts(design.classes, class_index, amounts / unit, claims, family)
    steadied = None
    if penalties and steady and family == "gamma":
        steadied = SteadyAmounts(design.classes, class_index, amounts / unit, claims)
    if penalties:
        found = _penalised(design, steadied or likelihood, penalties, fold, careful)
    else:
        found = regress(design, likelihood, start, 1e-16)
    fitted, freedom = design.times(found.coefficients), float(found.freedom.sum())
    lift = np.log(claims.sum() / (likelihood.counts @ np.exp(fitted))) if steadied else 0.0
    predictor = fitted + lift
    estimate, log_likelihood = _spread(likelihood, predictor, freedom, dispersion, unit)
    start[0] = np.log(unit) + lift
    return GlmFit(
        Severity(family, found.coefficients + start, _in_money(estimate, family, unit)),
        (steadied.dispersion(fitted, freedom) if steadied else estimate) * found.inverse,
        log_likelihood,
        freedom + 1 if penalties else design.columns + 1,
        len(amounts),
        found.converged,
        found,
    )


def judged(
    fit: GlmFit[Severity],
    amounts: Floats,
    claims: Floats,
    means: Floats,
    dispersion: DispersionEstimate,
) -> GlmFit[Severity]:
    """The fit with the dispersion and the likelihood of these amounts, about these mean claims."""
    family, unit = fit.model.family, float(amounts.sum() / claims.sum())
    likelihood = Amounts(len(amounts), np.arange(len(amounts)), amounts / unit, claims, family)
    predictor, freedom = np.log(means / unit), fit.parameters - 1
    estimate, log_likelihood = _spread(likelihood, predictor, freedom, dispersion, unit)
    model = replace(fit.model, dispersion=_in_money(estimate, family, unit))
    return replace(fit, model=model, log_likelihood=log_likelihood)


def _spread(
    likelihood: Amounts,
    predictor: Floats,
    freedom: float,
    dispersion: DispersionEstimate,
    unit: float,
) -> tuple[float, float]:
    """The dispersion of amounts in this unit, and the log-likelihood of those in money."""
    mean, rows = np.exp(predictor)[likelihood.class_index], len(likelihood.claims)
    maximum = _gamma_likelihood if likelihood.gamma else _inverse_gaussian_likelihood
    likeliest, log_likelihood = maximum(likelihood.averages, mean, likelihood.claims)
    by_likelihood = dispersion == "ml" and rows > freedom
    estimate = likeliest if by_likelihood else likelihood.dispersion(predictor, freedom)
    return estimate, log_likelihood - rows * float(np.log(unit))


def _in_money(dispersion: float, family: Family, unit: float) -> float:
    return dispersion / (1 if family == "gamma" else unit)


def _penalised(
    design: Design,
    likelihood: Amounts,
    penalties: Sequence[Penalty],
    fold: Ints | None,
    careful: bool,
) -> Regression:
    top = regress_penalised(
        design, likelihood, np.zeros(design.columns), penalties, careful=careful
    )
    if fold is None:
        return top
    folds = [
        Fold(*(Part(design, likelihood.part(rows)) for rows in (fold == at, fold != at)))
        for at in range(FOLDS)
    ]
    return regress_cautiously(Part(design, likelihood), folds, penalties, top, 0.0)


def _inverse_gaussian_likelihood(
    averages: Floats, mean: Floats, claims: Floats
) -> tuple[float, float]:
    """The ML dispersion and the maximum."""
    deviances = claims * (averages / mean - 1) ** 2 / averages
    likeliest = max(float(deviances.mean()), LEAST_DISPERSION)
    return likeliest, -0.5 * float(np.sum(np.log(2 * np.pi * likeliest * averages**3 / claims) + 1))


def _gamma_likelihood(averages: Floats, mean: Floats, claims: Floats) -> tuple[float, float]:
    """The ML dispersion 1/k and the maximum, where a mean of n claims has the shape nk."""
    ratio = averages / mean
    half_deviance = max(float(np.mean(claims * (ratio - 1 - np.log(ratio)))), LEAST_DISPERSION)
    sizes, rows = np.unique(claims, return_counts=True)
    shares, shape = rows / len(claims), 0.5 / half_deviance
    # Newton's method climbs to the root from here; for a large shape this start is the root.
    for _ in range(12 if shape < 1e6 else 0):
        shapes = sizes * shape
        gap = shares @ (sizes * (np.log(shapes) - special.digamma(shapes))) - half_deviance
        shape -= float(gap / (shares @ (sizes**2 * (1 / shapes - special.polygamma(1, shapes)))))
    shapes = sizes * shape
    per_row = shares @ (shapes * (np.log(shapes) - 1) - special.gammaln(shapes))
    maximum = len(claims) * (per_row - shape * half_deviance) - np.log(averages).sum()
    return 1 / shape, float(maximum)
