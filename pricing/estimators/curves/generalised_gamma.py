"""Generalised gamma regression: log Y = xγ + ω√k · log(G/k), with G ~ Gamma(k)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.likelihood import LikelihoodFit
from pricing.estimators.regression.newton import Minimum, Objective, inverse, minimise

# The search runs over skew = 1/√k, in which the lognormal limit is the ordinary point 0.
_LEAST_SKEW, _MOST_SKEW = 2e-3, 4.0


@dataclass(frozen=True)
class GeneralisedGamma:
    """`shape` is k, or None at the lognormal limit k → ∞."""

    coefficients: Floats
    scale: float
    shape: float | None

    def coefficients_at(self, levels: Floats) -> Floats:
        """β(τ), one row a level. Only the intercept moves."""
        rows = np.tile(self.coefficients, (len(levels), 1))
        rows[:, 0] += self.scale * self._standard_quantiles(levels)
        return rows

    def log_severity(self, design: Design, levels: Floats) -> Floats:
        """Each class's quantile at that class's own level."""
        return design.times(self.coefficients) + self.scale * self._standard_quantiles(levels)

    def _standard_quantiles(self, levels: Floats) -> Floats:
        if self.shape is None:
            return np.asarray(special.ndtri(levels))
        gamma = np.maximum(special.gammaincinv(self.shape, levels), 1e-300)
        return np.asarray(np.sqrt(self.shape) * np.log(gamma / self.shape))


def fit_generalised_gamma(claims: LogClaims) -> LikelihoodFit[GeneralisedGamma]:
    """Maximise the profile likelihood over k. Given k it is concave in (γ/ω, 1/ω)."""
    from scipy.optimize import minimize_scalar

    spread = float(claims.values.std())
    if spread < 1e-9:
        raise FitError("all claims have the same amount")

    def profile(skew: float) -> Minimum:
        start = np.append(np.zeros(claims.design.columns), 1 / spread / (1 + skew))
        return minimise(_objective(claims, skew), start)

    skew, best = 0.0, profile(0.0)
    if profile(_LEAST_SKEW).loss < best.loss:
        search = minimize_scalar(
            lambda trial: profile(trial).loss,
            bounds=(_LEAST_SKEW, _MOST_SKEW),
            method="bounded",
            options={"xatol": 1e-7},
        )
        skew = float(search.x)
        best = profile(skew)
    scale = 1 / float(best.parameters[-1])
    coefficients = best.parameters[:-1] * scale
    jacobian = scale * np.column_stack([np.eye(len(coefficients)), -coefficients])
    covariance = jacobian @ _covariance(claims, skew, best) @ jacobian.T
    coefficients[0] += claims.centre
    return LikelihoodFit(
        GeneralisedGamma(coefficients, scale, skew**-2 if skew else None),
        covariance,
        -best.loss - claims.size * claims.centre,
        len(coefficients) + 2,
        claims.size,
        best.converged and skew < 0.999 * _MOST_SKEW,
    )


def _covariance(claims: LogClaims, skew: float, best: Minimum) -> Floats:
    """The inverse information, allowing for the estimation of k unless it is at its limit."""
    if not skew:
        return inverse(best.hessian)
    step = _LEAST_SKEW / 2
    low, high = (_objective(claims, skew + side * step)(best.parameters) for side in (-1, 1))
    mixed = (high[1] - low[1]) / (2 * step)
    curvature = (high[0] - 2 * best.loss + low[0]) / step**2
    return inverse(best.hessian - np.outer(mixed, mixed) / curvature)


def _objective(claims: LogClaims, skew: float) -> Objective:
    design, values = claims.design, claims.values
    shape = skew**-2 if skew else np.inf
    if shape > 100:
        constant = -0.5 * np.log(2 * np.pi) - 1 / (12 * shape) + 1 / (360 * shape**3)
    else:
        constant = (shape - 0.5) * np.log(shape) - shape - special.gammaln(shape)

    def to_columns(by_claim: Floats) -> Floats:
        return design.column_sums(sum_by(claims.class_index, by_claim, design.classes))

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        precision = parameters[-1]
        standard = precision * values - design.times(parameters[:-1])[claims.class_index]
        slope = np.expm1(skew * standard) / skew if skew else standard
        penalty = (slope - standard) / skew if skew else standard**2 / 2
        curvature = 1 + skew * slope
        loss = penalty.sum() - claims.size * (constant + np.log(precision))
        gradient = np.append(-to_columns(slope), slope @ values - claims.size / precision)
        hessian = np.empty((len(parameters), len(parameters)))
        hessian[:-1, :-1] = design.gram(sum_by(claims.class_index, curvature, design.classes))
        hessian[-1, :-1] = hessian[:-1, -1] = -to_columns(curvature * values)
        hessian[-1, -1] = curvature @ values**2 + claims.size / precision**2
        return float(loss), gradient, hessian

    return objective
