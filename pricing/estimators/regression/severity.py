"""The mean severity: a log-link gamma or inverse Gaussian GLM on the positive amounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.fitting import regress, regress_penalised
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.penalties import Penalty

Family = Literal["gamma", "inverse-gaussian"]
DispersionEstimate = Literal["pearson", "ml"]

# Keeps the distribution proper when every claim is for one fixed sum.
_LEAST_DISPERSION = 1e-10
# A large claim is among the dearest 0.5%, and is at least this many times its class's mean.
_LARGE_LEVEL, _LEAST_LARGE_MULTIPLE = 0.995, 5.0


@dataclass(frozen=True)
class Severity:
    """A claim has mean μ = exp(xβ), and variance φμ² (gamma) or φμ³ (inverse Gaussian)."""

    family: Family
    coefficients: Floats
    dispersion: float

    def mean(self, design: Design) -> Floats:
        """The mean claim of each class."""
        return np.exp(design.times(self.coefficients))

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


class _Amounts:
    """The likelihood of amounts in units of the mean claim. Class totals suffice for β."""

    def __init__(
        self, classes: int, class_index: Ints, amounts: Floats, claims: Floats, family: Family
    ) -> None:
        self.class_index, self.claims, self.gamma = class_index, claims, family == "gamma"
        self.averages = amounts / claims
        self.counts, self.totals = (sum_by(class_index, x, classes) for x in (claims, amounts))

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        counts, reciprocal = self.counts, np.exp(-predictor)
        ratio = self.totals * reciprocal
        if self.gamma:
            return float(np.sum(ratio + counts * predictor)), counts - ratio, ratio
        loss, slope = (ratio / 2 - counts) * reciprocal, (counts - ratio) * reciprocal
        return float(loss.sum()), slope, np.maximum(2 * ratio - counts, 0.1 * counts) * reciprocal

    def information(self, predictor: Floats) -> Floats:
        return self.counts if self.gamma else self.counts * np.exp(-predictor)

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        """Pearson's. If the fit passes through every rating cell, that of an exponential."""
        if (left := len(self.claims) - freedom) < 0.5:
            return 1.0
        mean = np.exp(predictor)[self.class_index]
        squares = self.claims * (self.averages / mean - 1) ** 2 / (1 if self.gamma else mean)
        return max(float(squares.sum() / left), _LEAST_DISPERSION)


class _SteadyAmounts(_Amounts):
    """The gamma likelihood, except that a claim pulls no harder beyond a multiple of its mean.

    It is Huber's loss. Unlike a cap in money, it leaves a class whose claims are all dear alone.
    """

    def __init__(self, classes: int, class_index: Ints, amounts: Floats, claims: Floats) -> None:
        super().__init__(classes, class_index, amounts, claims, "gamma")
        multiple = max(float(np.quantile(self.averages, _LARGE_LEVEL)), _LEAST_LARGE_MULTIPLE)
        # The mean of several claims strays less.
        self.limits = np.maximum(1 + (multiple - 1) / np.sqrt(claims), 2)

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        ratios, held = self._ratios(predictor)
        loss = self.claims @ (held * (1 + np.log(ratios / held))) + self.counts @ predictor
        pulls, curvature = (
            sum_by(self.class_index, self.claims * each, len(predictor))
            for each in (held, np.where(ratios > held, 1e-3, held))
        )
        return float(loss), self.counts - pulls, curvature

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        squares = self.claims @ (self._ratios(predictor)[1] - 1) ** 2
        return max(float(squares) / max(len(self.claims) - freedom, 1), _LEAST_DISPERSION)

    def _ratios(self, predictor: Floats) -> tuple[Floats, Floats]:
        ratios = self.averages * np.exp(-predictor)[self.class_index]
        return ratios, np.minimum(ratios, self.limits)


def fit_severity(
    design: Design,
    class_index: Ints,
    amounts: Floats,
    family: Family = "gamma",
    dispersion: DispersionEstimate = "pearson",
    claims: Floats | None = None,
    penalties: Sequence[Penalty] = (),
    steady: bool = False,
) -> GlmFit[Severity]:
    """Each amount is one claim, or the sum of `claims` of them.

    `steady` keeps large claims from steering a penalised gamma fit; all classes then share their
    excess in proportion. The log-likelihood is the maximum over the dispersion too, whichever
    estimate prices.
    """
    claims = np.ones(len(amounts)) if claims is None else claims
    if claims.sum() <= design.columns and not penalties:
        raise FitError(f"{claims.sum():.0f} claims cannot determine {design.columns} coefficients")
    unit, start = float(amounts.sum() / claims.sum()), np.zeros(design.columns)
    likelihood = _Amounts(design.classes, class_index, amounts / unit, claims, family)
    steadied = None
    if not penalties:
        found = regress(design, likelihood, start, 1e-16)
    elif steady and family == "gamma":
        steadied = _SteadyAmounts(design.classes, class_index, amounts / unit, claims)
        found = regress_penalised(design, steadied, start, penalties)
    else:
        found = regress_penalised(design, likelihood, start, penalties)
    fitted, freedom = design.times(found.coefficients), float(found.freedom.sum())
    lift = np.log(claims.sum() / (likelihood.counts @ np.exp(fitted))) if steadied else 0.0
    predictor = fitted + lift
    mean, averages = np.exp(predictor)[class_index], likelihood.averages
    maximum = _gamma_likelihood if family == "gamma" else _inverse_gaussian_likelihood
    likeliest, log_likelihood = maximum(averages, mean, claims)
    estimate = likelihood.dispersion(predictor, freedom)
    if dispersion == "ml" and len(amounts) > freedom:
        estimate = likeliest
    start[0] = np.log(unit) + lift
    return GlmFit(
        Severity(family, found.coefficients + start, estimate / (1 if family == "gamma" else unit)),
        (steadied.dispersion(fitted, freedom) if steadied else estimate) * found.inverse,
        log_likelihood - len(amounts) * float(np.log(unit)),
        freedom + 1 if penalties else design.columns + 1,
        len(amounts),
        found.converged,
        found,
    )


def _inverse_gaussian_likelihood(
    averages: Floats, mean: Floats, claims: Floats
) -> tuple[float, float]:
    """The ML dispersion and the maximum."""
    deviances = claims * (averages / mean - 1) ** 2 / averages
    likeliest = max(float(deviances.mean()), _LEAST_DISPERSION)
    return likeliest, -0.5 * float(np.sum(np.log(2 * np.pi * likeliest * averages**3 / claims) + 1))


def _gamma_likelihood(averages: Floats, mean: Floats, claims: Floats) -> tuple[float, float]:
    """The ML dispersion 1/k and the maximum, where a mean of n claims has the shape nk."""
    ratio = averages / mean
    half_deviance = max(float(np.mean(claims * (ratio - 1 - np.log(ratio)))), _LEAST_DISPERSION)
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
