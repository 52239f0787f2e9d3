"""Quantile regression (QR) at every level: each coefficient is a step function of the level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.simplex import walk_levels
from pricing.estimators.regression.design import Design

# Up to this many claims × columns the path is kept exactly; a longer one is rounded.
_EXACT_CELLS = 200_000
_ROUNDING_ERROR = 5e-4


@dataclass(frozen=True)
class QuantilePath:
    """The steps of all coefficients, by column and then by level.

    `error` bounds what rounding has changed in any log severity; it is 0 for an exact path.
    """

    columns: Ints
    levels: Floats
    values: Floats
    error: float

    def coefficients_at(self, levels: Floats) -> Floats:
        """β(τ), one row a level."""
        return self._look_up(np.arange(self.columns[-1] + 1)[None, :], levels)

    def log_severity(self, design: Design, levels: Floats) -> Floats:
        """Each class's quantile at that class's own level."""
        columns, values = design.entries
        return np.asarray(np.sum(values * self._look_up(columns, levels), axis=1))

    def _look_up(self, columns: Ints, levels: Floats) -> Floats:
        step = np.searchsorted(self._keys, 2 * columns + levels[:, None], side="right") - 1
        return self.values[step]

    @cached_property
    def _keys(self) -> Floats:
        return 2 * self.columns + self.levels


def fit_quantile_path(claims: LogClaims, exact: bool | None = None) -> QuantilePath:
    """Solve the linear programme at every level from 0 to 1."""
    design = claims.design
    if exact is None:
        exact = claims.size * design.columns <= _EXACT_CELLS
    error = 0.0 if exact else _ROUNDING_ERROR
    grid = 2 * error / design.entries[0].shape[1] / design.column_scales
    steps, last = [], np.full((1, design.columns), np.inf)
    for levels, coefficients in walk_levels(claims):
        if not exact:
            coefficients = np.round(coefficients / grid) * grid
        moves = np.abs(np.diff(coefficients, axis=0, prepend=last)) * design.column_scales
        rows, columns = np.nonzero(moves > 1e-12)
        steps.append((columns, levels[rows], coefficients[rows, columns]))
        last = coefficients[-1:]
    columns, levels, values = (np.concatenate(parts) for parts in zip(*steps, strict=True))
    order = np.argsort(columns, kind="stable")
    columns, levels, values = columns[order], levels[order], values[order]
    # Of several steps at one level only the last one holds over an interval.
    holds = np.append((np.diff(columns) > 0) | (np.diff(levels) > 0), True)
    values[columns == 0] += claims.centre
    return QuantilePath(columns[holds], levels[holds], values[holds], error)
