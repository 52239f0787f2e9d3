"""Kernel estimates of VaR (Alemany, Bolancé and Guillén), with the Epanechnikov kernel."""

import math

import numpy as np
from scipy import optimize, special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, expit

# The optimal bandwidth is infinite at the median, where the Beta density is flat.
_WIDEST_BANDWIDTH_CONSTANT = 3.0


class ClassicalKernel:
    """Smoothing on the scale of the losses, with bandwidth s (120√π / 7n)^⅓."""

    def __init__(self, losses: Floats) -> None:
        _require_spread(losses)
        self.losses = np.sort(losses)
        constant = (120 * math.sqrt(math.pi) / (7 * len(losses))) ** (1 / 3)
        self.bandwidth = float(losses.std(ddof=1)) * constant

    def quantile(self, level: float) -> float:
        """VaR at this level."""
        return _kernel_quantile(self.losses, self.bandwidth, level)

    def stop_loss(self, retention: float) -> float:
        """E(X − retention)⁺ of the smoothed sample."""
        gap = (retention - self.losses) / self.bandwidth
        near = np.clip(gap, -1, 1)
        inside = 3 / 16 - near / 2 + 3 * near**2 / 8 - near**4 / 16
        return float(self.bandwidth * np.mean(inside + np.maximum(-1 - gap, 0)))


class TransformedKernel:
    """Smoothing after mapping the losses to Beta(3, 3) through a fitted Champernowne law."""

    def __init__(self, losses: Floats, start: "TransformedKernel | None" = None) -> None:
        """`start` is a fit to a similar sample, from which the search is shorter."""
        _require_spread(losses)
        self.median = float(np.median(losses))
        relative = np.sort(losses) / self.median
        self.shape, self.shift = _fit_champernowne(relative, start)
        log_odds = _log_growth(relative, self.shape, self.shift) - self._log_growth_at_median
        self.transformed = _beta_quantile(expit(log_odds))

    @property
    def _log_growth_at_median(self) -> float:
        return float(_log_growth(np.ones(1), self.shape, self.shift)[0])

    def quantile(self, level: float) -> float:
        """VaR at this level, with the bandwidth that is optimal there."""
        size, point = len(self.transformed), float(_beta_quantile(np.array(level)))
        # m(z) · 9/35 ÷ (m′(z)/5)² with m(z) = 15/16 · (1 − z²)² reduces to 3 / (7z²).
        constant = min((3 / (7 * max(point**2, 1e-9))) ** (1 / 3), _WIDEST_BANDWIDTH_CONSTANT)
        solution = _kernel_quantile(self.transformed, constant * size ** (-1 / 3), level)
        if solution <= -1:
            return 0.0
        above = float(special.betainc(3, 3, max(1 - solution, 0) / 2))
        if above < 1e-14:
            raise FitError(
                f"{size} claims are too few for the double-transformed kernel at level {level:g}"
            )
        log_growth = math.log((1 - above) / above) + self._log_growth_at_median
        log_power = np.logaddexp(log_growth, self.shape * math.log(self.shift))
        return self.median * (math.exp(log_power / self.shape) - self.shift)

    def stop_loss(self, retention: float) -> float:
        """Smoothing can put mass at the end of the Beta scale, which is an infinite loss."""
        return math.inf


def _require_spread(losses: Floats) -> None:
    if len(losses) < 5 or np.ptp(losses) <= 1e-12 * losses.max():
        raise FitError("a kernel estimate needs at least 5 losses that are not all equal")


def _kernel_quantile(ordered: Floats, bandwidth: float, level: float) -> float:
    """The least t with mean K((t − x) / b) ≥ level. It lies within b of the sample's quantile."""
    target = level * len(ordered)
    centre = float(ordered[max(math.ceil(target - 1e-9), 1) - 1])
    first, last = np.searchsorted(ordered, [centre - 2.2 * bandwidth, centre + 2.2 * bandwidth])
    offsets = (ordered[first:last] - centre) / bandwidth

    def surplus(position: float) -> float:
        gap = np.clip(position - offsets, -1, 1)
        return float(first + np.sum(2 + gap * (3 - gap * gap)) / 4 - target + 1e-9)

    return centre + bandwidth * float(optimize.brentq(surplus, -1.1, 1.1, xtol=1e-13))


def _beta_quantile(probability: Floats) -> Floats:
    return np.asarray(2 * special.betaincinv(3, 3, probability) - 1)


def _log_growth(relative: Floats, shape: float, shift: float) -> Floats:
    """log((x + c)^a − c^a). The Champernowne odds at x are this growth over that at the median."""
    remainder = -np.expm1(-shape * np.log1p(relative / shift))
    return np.asarray(shape * np.log(relative + shift) + np.log(remainder))


def _fit_champernowne(relative: Floats, start: TransformedKernel | None) -> tuple[float, float]:
    """Shape and shift by maximum likelihood, on losses in units of their median."""
    points = np.append(relative, 1.0)

    def loss(parameters: Floats) -> tuple[float, Floats]:
        shape, shift = np.exp(parameters)
        logs, growth = np.log(points + shift), _log_growth(points, shape, shift)
        total = np.logaddexp(growth[:-1], growth[-1])
        value = math.log(shape) + (shape - 1) * logs[:-1].mean() + growth[-1] - 2 * total.mean()
        # The growth's derivatives, from its two parts' sizes relative to it.
        outer = np.exp(shape * logs - growth)
        by_shape = outer * (logs - math.log(shift)) + math.log(shift)
        by_shift = shape * (outer / (points + shift) - (outer - 1) / shift)
        share = np.exp(growth[:-1] - total)
        weights = np.append(-2 * share / len(relative), 2 * share.mean() - 1)
        gradient = [
            shape * (1 / shape + logs[:-1].mean() + weights @ by_shape),
            shift * ((shape - 1) * np.mean(1 / (relative + shift)) + weights @ by_shift),
        ]
        return -float(value), -np.array(gradient)

    starts = [(1.5, 1e-9), (1.5, 0.3)] if start is None else [(start.shape, max(start.shift, 0.01))]
    fits = [
        optimize.minimize(
            loss,
            np.log(each),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-4, 6), (math.log(1e-9), math.log(1e3))],
            options={"ftol": 1e-14, "gtol": 1e-9},
        )
        for each in starts
    ]
    shape, shift = np.exp(min(fits, key=lambda fit: fit.fun).x)
    return float(shape), float(shift)
