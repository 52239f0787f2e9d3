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

    def survival(self, mean: Floats, multiples: Floats) -> Floats:
        """P(claim > multiple · mean), one row a mean and one column a multiple."""
        if self.family == "gamma":
            shared = special.gammaincc(1 / self.dispersion, multiples / self.dispersion)
            return np.broadcast_to(shared, (len(mean), len(multiples)))
        shape = 1 / self.relative_variance(mean)[:, None]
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
) -> LikelihoodFit[Severity]:
    """Fit on class totals, which are sufficient for the coefficients.

    The log-likelihood is the maximum over the dispersion too, whichever estimate prices.
    """
    if len(amounts) <= design.columns:
        raise FitError(f"{len(amounts)} claims cannot determine {design.columns} coefficients")
    unit = float(amounts.mean())
    counts = np.bincount(class_index, minlength=design.classes).astype(np.float64)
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
    mean = class_mean[class_index]
    squares = (amounts / mean - 1) ** 2
    if family == "gamma":
        likeliest, log_likelihood = _gamma_likelihood(amounts, mean)
        weights, least = counts, _LEAST_DISPERSION
    else:
        weights, least = counts / class_mean, _LEAST_DISPERSION / unit
        likeliest = max(float(np.mean(squares / amounts)), least)
        log_likelihood = -0.5 * float(np.sum(np.log(2 * np.pi * likeliest * amounts**3) + 1))
        squares = squares / mean
    pearson = max(float(squares.sum()) / (len(amounts) - design.columns), least)
    model = Severity(family, coefficients, pearson if dispersion == "pearson" else likeliest)
    covariance = model.dispersion * inverse(design.gram(weights))
    return LikelihoodFit(
        model, covariance, log_likelihood, design.columns + 1, len(amounts), minimum.converged
    )


def _gamma_likelihood(amounts: Floats, mean: Floats) -> tuple[float, float]:
    """The ML dispersion 1/k, from log k − ψ(k) = half the mean deviance, and the maximum."""
    ratio = amounts / mean
    half_deviance = max(float(np.mean(ratio - 1 - np.log(ratio))), _LEAST_DISPERSION)
    shape = 0.5 / half_deviance
    # Newton's method climbs to the root from here; for a large shape this start is the root.
    for _ in range(12 if shape < 1e6 else 0):
        gap = np.log(shape) - special.digamma(shape) - half_deviance
        shape -= float(gap / (1 / shape - special.polygamma(1, shape)))
    per_claim = shape * (np.log(shape) - 1 - half_deviance) - special.gammaln(shape)
    return 1 / shape, float(len(amounts) * per_claim - np.log(amounts).sum())
