"""Log claim amounts sorted within their classes, so that a fit works by class."""

from copy import copy

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.estimators.regression.design import Design


class LogClaims:
    """The response of the expectile and quantile models.

    `values` are centred on `centre`, which makes every fit the same in any currency.
    `design` holds only the classes that have a claim. `origin` is where each claim was given.
    """

    def __init__(
        self, design: Design, class_index: Ints, log_amounts: Floats, origin: Ints | None = None
    ) -> None:
        order = np.lexsort((log_amounts, class_index))
        present, self.class_index, self.counts = np.unique(
            class_index[order], return_inverse=True, return_counts=True
        )
        self.design = design.take(present)
        self.size = len(order)
        self.origin: Ints = order if origin is None else origin[order]
        ordered = log_amounts[order]
        self.centre = float(ordered.mean())
        self.values: Floats = ordered - self.centre
        self.ends: Ints = np.cumsum(self.counts)
        self.starts: Ints = self.ends - self.counts
        self.running_sum: Floats = np.concatenate([[0.0], np.cumsum(self.values)])
        self.running_squares: Floats = np.concatenate([[0.0], np.cumsum(self.values**2)])
        # Shifting each class into a range of its own lets one search serve all classes.
        self._reach = float(np.abs(self.values).max()) + 1
        self._shifts = np.arange(len(present)) * 2 * self._reach
        self._keys = self.values + self._shifts[self.class_index]

    def on(self, design: Design) -> "LogClaims":
        """The same claims, with other columns for the same classes."""
        other = copy(self)
        other.design = design
        return other

    def subset(self, keep: Flags) -> "LogClaims":
        """Some of the claims."""
        values = self.values[keep] + self.centre
        return LogClaims(self.design, self.class_index[keep], values, self.origin[keep])

    def split_points(self, fitted: Floats, classes: slice = slice(None)) -> Ints:
        """The position of the first claim above each fitted value; one row a class."""
        inside = np.clip(fitted, -self._reach, self._reach)
        return np.searchsorted(self._keys, inside + self._shifts[classes, None], side="right")

    def expectile_sums(
        self, fitted: Floats, levels: Floats, classes: slice = slice(None)
    ) -> tuple[Floats, Floats, Floats]:
        """Σw, Σwr and Σwr² by class and level, for r = y − fitted and w = |τ − 1(r ≤ 0)|."""
        split = self.split_points(fitted, classes)
        starts, ends = self.starts[classes, None], self.ends[classes, None]

        def weighted(running: Floats) -> Floats:
            middle = running[split]
            return (1 - levels) * (middle - running[starts]) + levels * (running[ends] - middle)

        weight = (1 - levels) * (split - starts) + levels * (ends - split)
        first = weighted(self.running_sum)
        residual = first - weight * fitted
        return weight, residual, weighted(self.running_squares) - fitted * (first + residual)
