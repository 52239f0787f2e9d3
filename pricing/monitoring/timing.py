"""When each row was on cover, and so how much of its claims should have emerged."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.years import DAYS_IN_YEAR

_UNIX_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Timing:
    """Each row's first day on cover and the day after its last earned one, as ordinals.

    A row's claims are taken to be spread evenly over those days.
    """

    first: Ints
    after: Ints

    @cached_property
    def days(self) -> Ints:
        """Every day from the first of any row to the last."""
        return np.arange(self.first.min(), self.after.max())

    def take(self, rows: Ints) -> "Timing":
        """The same timing, for only these rows."""
        return Timing(self.first[rows], self.after[rows])

    def emerged(self, ages: list[float], shares: list[float], as_of: int) -> Floats:
        """For each of `days`, the share of its losses that is known by the end of `as_of`."""
        return np.asarray(np.interp((as_of + 0.5 - self.days) / DAYS_IN_YEAR, ages, shares))

    def row_means(self, by_day: Floats) -> Floats:
        """Over each row's own days."""
        sums, start = np.append(0, np.cumsum(by_day)), self.days[0]
        own: Floats = sums[self.after - start] - sums[self.first - start]
        return own / (self.after - self.first)

    def spread(self, by_row: Floats) -> Floats:
        """For each of `days`, its part of a figure that each row has."""
        daily, start, size = by_row / (self.after - self.first), self.days[0], len(self.days) + 1
        begins, ends = (sum_by(edge - start, daily, size) for edge in (self.first, self.after))
        return np.maximum(np.cumsum(begins - ends)[:-1], 0)

    def months(self, days: Ints) -> tuple[Ints, list[str]]:
        """Each day's month among those of the rows, and their names, such as 2027-03."""
        months = (self.days - _UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]")
        names, codes = np.unique(months, return_inverse=True)
        return codes[np.clip(days - self.days[0], 0, len(codes) - 1)], list(map(str, names))
