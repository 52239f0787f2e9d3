"""The book in force: the policies that a new tariff is for."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Book:
    """The rows of a portfolio's latest year, or all of them if `in_force` is None.

    A year that is only partly there still stands for a whole year's book: `earned_share` is how
    much of that its rows have earned. `name` is the year's.
    """

    in_force: Flags | None
    portfolio_exposure: Floats
    earned_share: float = 1.0
    name: str | None = None

    @property
    def rows(self) -> Ints:
        """Its places in the portfolio."""
        everyone = np.arange(len(self.portfolio_exposure))
        return everyone if self.in_force is None else everyone[self.in_force]

    @property
    def exposure(self) -> Floats:
        """The years that each of its rows stands for."""
        return self.portfolio_exposure[self.rows] / self.earned_share
