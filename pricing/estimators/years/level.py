"""The level of claims at a later date, from the years so far.

The log level of year t is a + b·t + u. The wander u is white noise plus a random walk, each with
the variance s²/2 a year, and a year is seen through noise of a known variance. Given s all is
Gaussian, and s has a grid, so whatever is forecast is a mixture of normals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats

TREND_DEVIATION = 0.03
# So wide that the years alone decide the trend.
NO_TREND_PRIOR = 3.0

_GRID = np.linspace(-3, 3, 25)
_WANDER = 0.03 * np.exp(0.7 * _GRID)
_NODES = np.linspace(-7, 7, 57)
_HALVINGS = 45


@dataclass(frozen=True)
class LognormalMixture:
    """A positive quantity whose log is normal with one of these means and standard deviations."""

    weights: Floats
    centres: Floats
    deviations: Floats

    @property
    def mean(self) -> float:
        """The expected value of the quantity itself, not of its log."""
        return float(self.weights @ np.exp(self.centres + self.deviations**2 / 2))

    def blurred(self, variance: float) -> "LognormalMixture":
        """The quantity as it is seen through further noise, of this variance on the log scale."""
        return LognormalMixture(self.weights, self.centres, np.sqrt(self.deviations**2 + variance))

    def probability_below(self, value: float) -> float:
        """The distribution function."""
        return float(self.weights @ special.ndtr((np.log(value) - self.centres) / self.deviations))

    def quantile(self, level: float) -> float:
        """The value that is not exceeded with this probability."""
        own = self.centres + special.ndtri(level) * self.deviations
        low, high = float(own.min()), float(own.max())
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            below = self.weights @ special.ndtr((middle - self.centres) / self.deviations)
            low, high = (middle, high) if below < level else (low, middle)
        return float(np.exp(low))

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at standard normal scores, so that normal random numbers give draws.

        It rises with the score: two quantities drawn with the same numbers move together.
        """
        return np.exp(np.interp(scores, *self._logs_by_score))

    @cached_property
    def _logs_by_score(self) -> tuple[Floats, Floats]:
        # Each part's own nodes keep the table fine wherever that part shapes the distribution.
        logs = np.sort((self.centres + np.outer(_NODES, self.deviations)).ravel())
        standard = (logs[:, None] - self.centres) / self.deviations
        # The nearer tail keeps its digits.
        side = np.where(logs < self.weights @ self.centres, 1.0, -1.0)
        tail = special.ndtr(side[:, None] * standard) @ self.weights
        return side * special.ndtri(np.maximum(tail, 1e-300)), logs


@dataclass(frozen=True)
class LevelForecast:
    """`level` is at the date asked for, in the unit of the ratios. `growth` is exp(b), a year."""

    level: LognormalMixture
    growth: LognormalMixture


def log_ratios(ratios: Floats, relative_variances: Floats) -> tuple[Floats, Floats]:
    """Each year's log level and its variance, if its ratio is lognormal around the level."""
    variances = np.log1p(relative_variances)
    return np.log(ratios) + variances / 2, variances


def forecast_level(
    times: Floats,
    logs: Floats,
    variances: Floats,
    target: float,
    annual_trend: float = 0.0,
    trend_deviation: float = TREND_DEVIATION,
) -> LevelForecast:
    """The level of a further year. One year of data is enough.

    Args:
        times: The middle of each year, in years and in order.
        logs: Each year's log level, as `log_ratios` gives it.
        variances: Of each of those, by chance and by development.
        target: The time to forecast, which is not before the last year.
        annual_trend: What is expected before the years are seen, as in 0.04.
        trend_deviation: The standard deviation of that expectation, on the log scale.
    """
    # A Kalman filter on (level without the white noise, b), for every s at once. The first year
    # settles the level, whose prior is flat.
    half = _WANDER**2 / 2
    level, slope = np.full_like(half, logs[0]), np.full_like(half, np.log1p(annual_trend))
    of_level, of_slope = half + variances[0], np.full_like(half, trend_deviation**2)
    between, log_weights = np.zeros_like(half), -(_GRID**2) / 2
    for year, gap in enumerate(np.diff(times, append=target), 1):
        level = level + gap * slope
        of_level = of_level + gap * (2 * between + gap * of_slope + half)
        between = between + gap * of_slope
        if year < len(logs):
            miss, spread = logs[year] - level, of_level + half + variances[year]
            log_weights = log_weights - (np.log(spread) + miss**2 / spread) / 2
            level, slope = level + of_level / spread * miss, slope + between / spread * miss
            of_slope = of_slope - between**2 / spread
            of_level, between = (x * (1 - of_level / spread) for x in (of_level, between))
    weights = special.softmax(log_weights)
    return LevelForecast(
        LognormalMixture(weights, level, np.sqrt(of_level + half)),
        LognormalMixture(weights, slope, np.sqrt(of_slope)),
    )
