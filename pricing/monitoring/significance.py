"""Whether actual claims differ from expected ones by more than chance and estimation allow.

The tariff was itself estimated, so this compares two samples: the new claims and those of the fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by

# Twelve looks at growing data raise about as many false alarms as this many separate tests, under
# a boundary that starts higher and falls with this power of the share of the year.
_SEPARATE_LOOKS, _FALL = 2.7, 0.15
_FIRST_LOOK = 1 / 12
_WIDEST_LOG_RATIO = 12.0


def boundary(false_alarms: float, tests: int, share_of_year: float) -> float:
    """The score past which one of these tests speaks, for a chance of a false alarm in a year."""
    at_year_end = -special.ndtri(false_alarms / (2 * _SEPARATE_LOOKS * max(tests, 1)))
    return float(at_year_end * np.clip(share_of_year, _FIRST_LOOK, 1) ** -_FALL)


@dataclass(frozen=True)
class Tally:
    """Counts or amounts, with one entry a group of rows.

    `chance` is the variance of `actual` if the tariff is right, and `misses` the sum of the rows'
    squared misses. `error` is the standard error of `expected`.
    """

    actual: Floats
    expected: Floats
    chance: Floats
    misses: Floats
    error: Floats

    def summed(self, group: Ints, groups: int) -> "Tally":
        """Errors add in full, since successive tariffs are fitted to much the same claims."""
        return Tally(*(sum_by(group, values, groups) for values in vars(self).values()))

    def take(self, kept: Flags) -> "Tally":
        """Some of the groups."""
        return Tally(*(values[kept] for values in vars(self).values()))

    def scaled(self, ratio: float) -> "Tally":
        """The same, had the tariff expected this many times as much."""
        return Tally(
            self.actual, self.expected * ratio, self.chance * ratio, self.misses, self.error * ratio
        )

    def scores(self, ratio: Floats | float = 1.0) -> Floats:
        """The signed root of the likelihood ratio against this true ratio. It is about N(0, 1)."""
        expected = np.maximum(self.expected, 1e-12)
        # A group's own large claims widen what chance allows; their absence does not narrow it.
        own = self.misses / np.maximum(self.actual, expected)
        unit = np.maximum(np.maximum(self.chance / expected, own), 1e-12)
        new, due = np.maximum(self.actual, 0) / unit, expected * ratio / unit
        fitted = 1 / np.maximum(self.error / expected, 1e-6) ** 2
        common = (new + fitted) / (due + fitted)
        half = special.rel_entr(new, due * common) - fitted * np.log(common)
        return np.asarray(np.sign(new - due) * np.sqrt(2 * np.maximum(half, 0)))

    def interval(self, score: Floats | float) -> tuple[Floats, Floats]:
        """The true ratios whose scores lie within ± this one."""
        low, high = self._ratio_at(score), self._ratio_at(-score)
        return np.where(self.actual > 0, low, 0.0), high

    def _ratio_at(self, score: Floats | float) -> Floats:
        logs, step = np.zeros(len(self.actual)), _WIDEST_LOG_RATIO
        for _ in range(40):
            step /= 2
            logs += np.where(self.scores(np.exp(logs)) > score, step, -step)
        return np.exp(logs)
