"""The mean severity: a log-link gamma or inverse Gaussian GLM on the positive amounts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.design import Design
from pricing.estimators.likelihood import LikelihoodFit
from pricing.estimators.newton import inverse, minimise

Family = Literal["gamma", "inverse-gaussian"]
DispersionEstimate = Literal["pearson", "ml"]

# Keeps the distribution proper when every claim is for one fixed sum.
_LEAST_DISPERSION = 1e-10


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


def fit_severity(
    design: Design,
    class_index: Ints,
    amounts: Floats,
    family: Family = "gamma",
    dispersion: DispersionEstimate = "pearson",
    claims: Floats | None = None,
) -> LikelihoodFit[Severity]:
    """Fit on class totals, which are sufficient for the coefficients.

    Each amount is one claim, or the sum of `claims` of them. The log-likelihood is the maximum
    over the dispersion too, whichever estimate prices.
    """
    claims = np.ones(len(amounts)) if claims is None else claims
    if claims.sum() <= design.columns:
        raise FitError(f"{claims.sum():.0f} claims cannot determine {design.columns} coefficients")
    unit = float(amounts.sum() / claims.sum())
    counts = sum_by(class_index, claims, design.classes)
    totals = sum_by(class_index, amounts / unit, design.classes)

    def objective(coefficients: Floats) -> tuple[float, Floats, Floats]:
        predictor = design.times(coefficients)
        reciprocal = np.exp(-predictor)
        ratio = totals * reciprocal
        if family == "gamma":
            loss, slope, curvature = ratio + counts * predictor, counts - ratio, ratio
        else:
            loss, slope = (ratio / 2 - counts) * reciprocal, (counts - ratio) * reciprocal
            curvature = np.maximum(2 * ratio - counts, 0.1 * counts) * reciprocal
        return float(loss.sum()), design.column_sums(slope), design.gram(curvature)

    minimum = minimise(objective, np.zeros(design.columns), tolerance=1e-16)
    coefficients = minimum.parameters.copy()
    coefficients[0] += np.log(unit)
    class_mean = np.exp(design.times(coefficients))
    mean, averages = class_mean[class_index], amounts / claims
    squares = claims * (averages / mean - 1) ** 2
    if family == "gamma":
        likeliest, log_likelihood = _gamma_likelihood(averages, mean, claims)
        weights, least, exponential = counts, _LEAST_DISPERSION, 1.0
    else:
        weights, least, exponential = counts / class_mean, _LEAST_DISPERSION / unit, 1 / unit
        likeliest = max(float(np.mean(squares / averages)), least)
        spreads = 2 * np.pi * likeliest * averages**3 / claims
        log_likelihood, squares = -0.5 * float(np.sum(np.log(spreads) + 1)), squares / mean
    if (freedom := len(amounts) - design.columns) <= 0:
        # The fit passes through every rating cell, so nothing shows how claims vary.
        estimate = exponential
    else:
        estimate = likeliest if dispersion == "ml" else max(float(squares.sum()) / freedom, least)
    return LikelihoodFit(
        Severity(family, coefficients, estimate),
        estimate * inverse(design.gram(weights)),
        log_likelihood,
        design.columns + 1,
        len(amounts),
        minimum.converged,
    )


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
