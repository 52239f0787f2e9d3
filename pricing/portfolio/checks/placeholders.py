"""Numbers that stand for "unknown", and markers of them that erase real numbers."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from pricing.errors import suggestion
from pricing.estimators.arrays import Flags, Floats, weighted_quantiles
from pricing.notices import Notice, listed
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.spec.data import EVERY_COLUMN, FileFormat
from pricing.tabular.labels import NUMBER
from pricing.tabular.numbers import Numbers
from pricing.text import loose_name, number_text

PLACEHOLDER, ERASED = "placeholder", "erased-number"

# 99, 999.9, 998, 888, -1, -9, and the limits of 8, 16 and 32 bits.
_USUAL = re.compile(r"-?9+[89](\.99?)?|-?99+[5-7]|-?(77|88)[78]+|-[1-9]|255|32767|65535|2147483647")
_ENDINGS = (3500, 4700, 5500, 6700, 7700, 7800, 8700, 8800, *range(9500, 10_000, 100), 9990, 9999)
_NEVER_NEGATIVE = re.compile(
    r"(?i)age|year|alter|value|power|weight|km|mile|sum|size|seats|doors|count|area|price"
)
_FEWEST_VALUES = 5
_NEIGHBOURS = 5
_PILE = 10
_LEAST_PREMIUM, _MOST_MARKED_PREMIUM = 1, 99_999


def looks_like_placeholder(values: Floats) -> Flags:
    """Which numbers are of the kind that systems write for an unknown one."""
    # A column may have a million values, so only those that end like one are spelt out.
    cents = np.round(np.abs(values) % 100 * 100)
    possible = np.flatnonzero(np.isin(cents, _ENDINGS) | ((values <= -1) & (values >= -9)))
    found = np.zeros(len(values), dtype=bool)
    found[possible] = [bool(_USUAL.fullmatch(number_text(x))) for x in values[possible].tolist()]
    return found


def placeholders(values: Floats, rows: Floats, name: str = "", any_pile: bool = True) -> Floats:
    """Those of a column's distinct values, in rising order, that do not belong with the others.

    `rows` counts each one's rows. With `any_pile`, so does any value that many rows share far from
    all the others, as 1900 for a year of birth.
    """
    usual = looks_like_placeholder(values)
    suspect = usual | (values == 0)
    real, counts = values[~suspect], rows[~suspect]
    if len(real) < _FEWEST_VALUES:
        return np.extract(usual & (np.abs(values) > 10 * np.abs(real).max(initial=9)), values)
    found = np.zeros(len(values), dtype=bool)
    for at in np.flatnonzero(suspect):
        value, others = values[at], np.arange(len(values)) != at
        # Small negative numbers, and 0, may well continue a scale.
        near = others & (~suspect | (np.abs(values) < 10))
        found[at] = _stands_apart(value, rows[at], values[near], rows[near])
        found[at] |= usual[at] and rows[at] >= max(_PILE, 5 * counts.max(), 0.005 * rows.sum())
        if value < 0 <= real[0] and (values < 0).sum() <= 2 and _NEVER_NEGATIVE.search(name):
            found[at] = True
    for end in (0, -1) if any_pile and len(real) > 2 * _FEWEST_VALUES else ():
        rest = slice(1, None) if end == 0 else slice(-1)
        found[values == real[end]] = _is_far_pile(real[end], counts[end], real[rest], counts[rest])
    return values[found]


def _edge(value: float, others: Floats, counts: Floats) -> tuple[float, float, float]:
    """The gap from the others, which is negative within them; and the step and rows near it."""
    above = value > np.median(others)
    near = slice(-_NEIGHBOURS - 1, None) if above else slice(_NEIGHBOURS + 1)
    gap = value - others[-1] if above else others[0] - value
    return gap, float(np.median(np.diff(others[near]))), float(np.median(counts[near]))


def _stands_apart(value: float, rows: float, others: Floats, counts: Floats) -> bool:
    gap, step, nearby = _edge(value, others, counts)
    low, high = weighted_quantiles(others, [0.01, 0.99], counts)
    if gap <= 0:
        return False
    if value == 0:
        # Where steps are wide, as with deductibles, 0 is one more of them.
        return rows >= 3 and gap > 8 * step and gap > 0.15 * (high - low)
    if rows >= max(_PILE, _PILE * nearby):
        return True
    return bool(gap > 3 * step and gap > (0.1 * (high - low) if rows >= 3 else np.ptp(others)))


def _is_far_pile(value: float, rows: float, others: Floats, counts: Floats) -> bool:
    gap, step, nearby = _edge(value, others, counts)
    return bool(rows >= max(_PILE, 3 * nearby) and gap > max(8 * step, 0.4 * np.ptp(others)))


def placeholder_premiums(premiums: Floats) -> Flags:
    """The current premiums that no one pays. It needs no other rows for the plainest."""
    values, rows = np.unique(premiums[premiums > 0], return_counts=True)
    if not len(values):
        return np.zeros(len(premiums), dtype=bool)
    usual = np.median(np.repeat(values, rows))
    tiny = (values <= _LEAST_PREMIUM) & (values < usual / 50 if rows.sum() >= _PILE else True)
    huge = looks_like_placeholder(values) & (values >= _MOST_MARKED_PREMIUM)
    huge &= values > 20 * usual if rows.sum() >= _PILE else True
    # A pile at the low end is a minimum premium, and a few tariffs' prices end in 99.
    piles = placeholders(values, rows.astype(float), any_pile=False)
    piles = piles[(piles > usual) & (len(values) > 20)]
    return np.isin(premiums, [*values[tiny | huge], *piles])


def lone_placeholder_premiums() -> tuple[float, list[float]]:
    """What needs no other rows to be doubted: a premium up to the first, or one of the others."""
    runs = (digit * size for digit in "789" for size in range(4, 11))
    endings = ("5", "6", "7", "8", "9", "8.9", "8.99", "9.9", "9.99")
    tried = np.array([*(float(run + end) for run in runs for end in endings), 2.0**31 - 1])
    found = tried[looks_like_placeholder(tried) & (tried >= _MOST_MARKED_PREMIUM)]
    return float(_LEAST_PREMIUM), sorted(found.tolist())


def as_markers(name: str, values: Collection[float]) -> str:
    """The key that makes these numbers empty cells of one column."""
    column = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else f'"{name}"'
    return f"data.missing = {{ {column} = [{', '.join(map(number_text, values))}] }}"


def warn_of_erased_numbers(
    validator: RowValidator,
    numbers: Mapping[str, Numbers],
    options: FileFormat,
    rated: Collection[str],
) -> None:
    """A marker for every column may empty a cell that is real in one of them."""
    table, everywhere = validator.table, options.markers_by_column.get(EVERY_COLUMN, [])
    for name in sorted(table.erased.keys() & numbers.keys()) if everywhere else ():
        erased, real = table.erased[name], numbers[name].values
        real = real[~np.isnan(real)]
        if name not in rated:
            credible = (erased > 0) & (erased <= real.max(initial=0))
        else:
            credible = (erased > real.min(initial=np.inf)) & (erased < real.max(initial=-np.inf))
            credible &= len(table.erased) > 1
        credible &= erased_everywhere(erased, name, options)
        message = (
            f"Cells of '{name}' that hold {shown(erased[credible])} and were read as empty, since "
            "data.missing lists that for every column: {count}. They may well be real. Give each "
            "marker for the columns that use it, as data.missing = { age = [99] }."
        )
        validator.warn(ERASED, credible, message)


def warn_of_unused_markers(
    validator: RowValidator, options: FileFormat, columns: Collection[str]
) -> None:
    """A marker for a column that is not read does nothing."""
    known = {EVERY_COLUMN, *map(loose_name, columns)}
    for name in (x for x in options.markers_by_column if loose_name(x) not in known):
        message = f"data.missing names '{name}', which the spec does not read. "
        validator.notices.append(Notice("unused-marker", message + suggestion(name, columns)))


def erased_everywhere(erased: Floats, name: str, options: FileFormat) -> Flags:
    """Which of a column's erased numbers are no marker of that column in particular."""
    by_column = {key: x for key, x in options.markers_by_column.items() if key != EVERY_COLUMN}
    own = FileFormat(missing=by_column).markers(name)
    return ~np.isin(erased, [float(marker) for marker in own if NUMBER.fullmatch(marker)])


def could_be_premium(values: Floats) -> Flags:
    """Whether anyone could pay that much for a year."""
    return (values > _LEAST_PREMIUM) & (values < _MOST_MARKED_PREMIUM)


def shown(values: Floats) -> str:
    """The first few distinct ones, for a message."""
    return listed(list(map(number_text, np.unique(values).tolist())), 4)
