"""Finding a sum insured or a payroll, to which the claims are in proportion."""

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.clues import names
from pricing.portfolio.clues.sample import FEW_LEVELS, Column

_LEAST_MEDIAN = 1000
_LEAST_ELASTICITY = 0.35


def is_too_large_for_years(column: Column, count: Column | None) -> bool:
    """Rating cells are large too, but have claims to match."""
    if np.median(column.known) <= 2 * _LEAST_MEDIAN:
        return False
    return count is None or bool(count.filled.sum() < 1e-3 * column.filled.sum())


def find_units(
    free: list[Column], amounts: Floats, count: Column | None, doubts: list[str]
) -> Column | None:
    """`amounts` are the claims of each row."""
    sizes = [
        column
        for column in free
        if column.values is not None and column.levels > FEW_LEVELS
        if column.positive.mean() > 0.9 and not column.could_be_date_by_name
        if not any(map(column.named, (names.PREMIUM, names.KEY, names.CODE, names.DEDUCTIBLE)))
    ]
    growth = {column: _elasticity(column, amounts) for column in sizes}
    named = [x for x in sizes if x.named(names.EXPOSURE) and is_too_large_for_years(x, count)]
    named += [x for x in sizes if x.named(names.PAYROLL) and growth[x] > 0]
    named += [x for x in sizes if x.named(names.UNITS) and growth[x] > _LEAST_ELASTICITY]
    unnamed = [x for x in sizes if 0.7 < growth[x] < 1.4 and _is_vast(x) and (amounts == 0).any()]
    column = max(named or unnamed, key=lambda x: growth[x], default=None)
    if column and not named:
        doubts.append(
            f"The claims grow in proportion to '{column.name}', so it was taken as data.units: a "
            "sum insured or a payroll. Take it out if it is a premium."
        )
    return column


def _is_vast(column: Column) -> bool:
    low, middle, high = np.quantile(column.filled[column.positive], [0.1, 0.5, 0.9])
    return bool(middle > _LEAST_MEDIAN and high > 20 * low and not column.named(names.AMOUNT))


def _elasticity(column: Column, amounts: Floats) -> float:
    """How the claims grow from its lowest third to its highest; 1 is in proportion.

    The chance of a claim and its typical size are taken apart, so that no large loss decides.
    """
    size = column.filled
    low, high = np.quantile(size[column.positive], [1 / 3, 2 / 3])
    thirds = [column.positive & (size <= low), size >= high]
    paid = [amounts[rows & (amounts > 0)] for rows in thirds]
    if low == high or len(paid[1]) < 10:
        return 0.0
    chances = [(len(x) + 0.5) / rows.sum() for x, rows in zip(paid, thirds, strict=True)]
    typical = [np.log(x if len(x) else paid[1]).mean() for x in paid]
    growth = np.log(chances[1] / chances[0]) + typical[1] - typical[0]
    noise = 1.5 * np.sqrt(sum(1 / (len(x) + 0.5) for x in paid))
    spread = np.log(size[thirds[1]]).mean() - np.log(size[thirds[0]]).mean()
    return float(growth / spread) if growth > 2 * noise else 0.0
