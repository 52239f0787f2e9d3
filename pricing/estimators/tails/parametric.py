"""Lognormal, Lomax and composite lognormal–Lomax losses, by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.likelihood import LikelihoodFit

_LEAST_COMPOSITE_SAMPLE = 30
_POINT_MASS_SHARE, _POINT_MASS_COUNT = 0.05, 5
_HALF_LOG_TAU = 0.5 * math.log(math.tau)


@dataclass(frozen=True)
class Lognormal:
    """log X ~ N(μ, σ²)."""

    mu: float
    sigma: float

    def quantile(self, level: float) -> float:
        """VaR at this level."""
        return math.exp(self.mu + self.sigma * special.ndtri(level))

    def stop_loss(self, retention: float) -> float:
        """E(X − retention)⁺."""
        return self.truncated_stop_loss(retention, math.inf)

    def truncated_stop_loss(self, retention: float, ceiling: float) -> float:
        """E((X − retention)⁺ | X ≤ ceiling), in logs, since the ceiling may lie far in a tail."""
        with np.errstate(divide="ignore", over="ignore"):
            ends = (np.log([retention, ceiling]) - self.mu) / self.sigma
            given = special.log_ndtr(ends[1])
            mass = -np.expm1(special.log_ndtr(ends[0]) - given)
            low, high = special.log_ndtr(ends - self.sigma)
            moment = np.exp(self.mu + self.sigma**2 / 2 + high - given) * -np.expm1(low - high)
        return float(moment - retention * mass)


@dataclass(frozen=True)
class Lomax:
    """P(X > x) = (1 + x / scale)^−tail_index."""

    scale: float
    tail_index: float

    def quantile(self, level: float) -> float:
        """VaR at this level."""
        return self.scale * math.expm1(-math.log1p(-level) / self.tail_index)

    def stop_loss(self, retention: float) -> float:
        """E(X − retention)⁺."""
        if self.tail_index <= 1:
            return math.inf
        survival = math.exp(-self.tail_index * math.log1p(retention / self.scale))
        return survival * (self.scale + retention) / (self.tail_index - 1)


@dataclass(frozen=True)
class Composite:
    """Lognormal up to θ and Lomax (shifted by λ) beyond, joined smoothly."""

    mu: float
    sigma: float
    shift: float
    threshold: float

    @property
    def _standard_threshold(self) -> float:
        return (math.log(self.threshold) - self.mu) / self.sigma

    @property
    def tail_index(self) -> float:
        """Follows from the density being differentiable at θ."""
        slope = self._standard_threshold / self.sigma
        return (slope * (self.shift + self.threshold) + self.shift) / self.threshold

    @property
    def _log_odds_of_body(self) -> float:
        edge = self._standard_threshold
        ratio = self.tail_index * self.threshold * self.sigma / (self.shift + self.threshold)
        return _HALF_LOG_TAU + math.log(ratio) + float(special.log_ndtr(edge)) + edge**2 / 2

    @property
    def weight(self) -> float:
        """P(X ≤ θ), which follows from the density being continuous at θ."""
        return float(special.expit(self._log_odds_of_body))

    @property
    def _excess(self) -> Lomax:
        return Lomax(self.shift + self.threshold, self.tail_index)

    def quantile(self, level: float) -> float:
        """VaR at this level."""
        if level > self.weight:
            return self.threshold + self._excess.quantile((level - self.weight) / (1 - self.weight))
        log_level = math.log(level / self.weight) + special.log_ndtr(self._standard_threshold)
        return math.exp(self.mu + self.sigma * special.ndtri_exp(log_level))

    def stop_loss(self, retention: float) -> float:
        """E(X − retention)⁺."""
        gap = self.threshold - retention
        tail = (1 - self.weight) * (self._excess.stop_loss(max(-gap, 0)) + max(gap, 0))
        if gap <= 0:
            return tail
        body = Lognormal(self.mu, self.sigma).truncated_stop_loss(retention, self.threshold)
        return tail + self.weight * body

    def log_likelihood(self, ordered: Floats) -> float:
        """Of a sorted sample."""
        split = int(np.searchsorted(ordered, self.threshold, "right"))
        logs, tail = np.log(ordered[:split]), ordered[split:]
        odds, excess = self._log_odds_of_body, self._excess
        constant = _HALF_LOG_TAU + math.log(self.sigma) + special.log_ndtr(self._standard_threshold)
        body = split * (special.log_expit(odds) - constant)
        body -= np.sum(logs + ((logs - self.mu) / self.sigma) ** 2 / 2)
        beyond = len(tail) * (special.log_expit(-odds) + math.log(excess.tail_index / excess.scale))
        beyond -= (excess.tail_index + 1) * np.log1p((tail - self.threshold) / excess.scale).sum()
        return float(body + beyond)


def fit_lognormal(losses: Floats) -> LikelihoodFit[Lognormal]:
    """The covariance is of (μ, σ)."""
    logs, size = np.log(losses), len(losses)
    model = Lognormal(float(logs.mean()), float(logs.std()))
    if model.sigma < 1e-12:
        raise FitError("all losses are equal")
    log_likelihood = -size * (_HALF_LOG_TAU + math.log(model.sigma) + 0.5 + model.mu)
    covariance = np.diag([1, 0.5]) * model.sigma**2 / size
    return LikelihoodFit(model, covariance, log_likelihood, 2, size, True)


def fit_lomax(losses: Floats) -> LikelihoodFit[Lomax]:
    """The covariance is of (scale, tail index)."""
    size, median = len(losses), float(np.median(losses))

    def log_likelihood(parameters: Floats) -> float:
        scale, index = parameters
        return float(size * np.log(index / scale) - (index + 1) * np.log1p(losses / scale).sum())

    def profile(log_scale: float) -> Floats:
        scale = median * math.exp(log_scale)
        return np.array([scale, 1 / np.log1p(losses / scale).mean()])

    search = optimize.minimize_scalar(
        lambda log_scale: -log_likelihood(profile(log_scale)),
        bounds=(-12, 9),
        method="bounded",
        options={"xatol": 1e-9},
    )
    if search.x > 8:
        raise FitError("the tail is no heavier than an exponential's, so no Lomax fits best")
    best = profile(search.x)
    covariance = _covariance(log_likelihood, best, best)
    return LikelihoodFit(Lomax(*best.tolist()), covariance, -float(search.fun), 2, size, True)


def fit_composite(losses: Floats) -> LikelihoodFit[Composite]:
    """The covariance is of (μ, σ, λ, θ)."""
    if len(losses) < _LEAST_COMPOSITE_SAMPLE:
        raise FitError(f"a composite fit needs {_LEAST_COMPOSITE_SAMPLE} losses, not {len(losses)}")
    values, counts = np.unique(losses, return_counts=True)
    if counts.max() >= max(_POINT_MASS_SHARE * len(losses), _POINT_MASS_COUNT):
        raise FitError(
            f"a point mass ({counts.max():,} losses of exactly {values[counts.argmax()]:g}) "
            "makes the likelihood unbounded"
        )
    ordered, median = np.sort(losses), float(np.median(losses))
    relative = ordered / median

    def composite(logs: Floats, unit: float = 1.0) -> Composite:
        sigma, scale, threshold, index = np.exp(logs).tolist()
        shift = scale - threshold
        mu = math.log(threshold * unit) - sigma**2 * (index * threshold - shift) / scale
        return Composite(mu, sigma, shift * unit, threshold * unit)

    def loss(logs: Floats) -> float:
        try:
            return -composite(logs).log_likelihood(relative) / len(relative)
        except ValueError:  # Rounding can make an extreme trial's tail index negative.
            return math.inf

    searches = []
    for threshold in np.quantile(relative, [0.1, 0.3, 0.6, 0.9]):
        spread = max(float(np.log(relative[relative <= threshold]).std()), 0.05)
        start = np.log([1.5 * spread, 1.5 * threshold, threshold, 1.5])
        simplex = start + 0.3 * np.vstack([np.zeros(4), np.eye(4)])
        options = {"xatol": 1e-7, "fatol": 1e-12, "maxfev": 3000, "initial_simplex": simplex}
        searches.append(
            optimize.minimize(
                loss, start, method="Nelder-Mead", bounds=[(-9, 9)] * 4, options=options
            )
        )
    best = min(searches, key=lambda search: search.fun)
    model = composite(best.x, median)
    if model.sigma < 1e-3 or not 1 <= model.weight * len(losses) <= len(losses) - 1:
        raise FitError("the composite collapses to one of its two parts on this sample")
    covariance = _covariance(
        lambda parameters: Composite(*parameters.tolist()).log_likelihood(ordered),
        np.array([model.mu, model.sigma, model.shift, model.threshold]),
        np.array([model.sigma, model.sigma, model.shift + model.threshold, model.threshold]),
    )
    converged = bool(best.success and np.abs(best.x).max() < 8.9)
    return LikelihoodFit(
        model, covariance, model.log_likelihood(ordered), 4, len(losses), converged
    )


def _covariance(log_likelihood: Callable[[Floats], float], best: Floats, scales: Floats) -> Floats:
    """The inverse of the observed information, by central differences; NaN if it has none."""
    steps = np.diag(1e-4 * scales)
    try:
        information = -np.array(
            [
                [
                    log_likelihood(best + one + other)
                    - log_likelihood(best + one - other)
                    - log_likelihood(best - one + other)
                    + log_likelihood(best - one - other)
                    for other in steps
                ]
                for one in steps
            ]
        )
        np.linalg.cholesky(information)
    except (ValueError, np.linalg.LinAlgError):
        return np.full(steps.shape, np.nan)
    return np.asarray(4 * steps @ np.linalg.inv(information) @ steps)
