"""Telling what a column of digits is: a measure, a code for a class, or an identifier."""

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import listed
from pricing.portfolio.checks.placeholders import looks_like_placeholder, placeholders
from pricing.portfolio.clues import names
from pricing.portfolio.clues.sample import FEW_LEVELS, Column
from pricing.spec.data import EVERY_COLUMN
from pricing.text import number_text

_MANY_VALUES = 200
_MOST_CODES = 1500


def is_numbering(column: Column) -> bool:
    """Whether its numbers were given out to name things, even if some are on several rows."""
    rows = len(column.codes)
    if not column.is_whole or column.known.min() < 0 or column.could_be_date_by_name:
        return False
    values, repeats = np.unique(column.known, return_counts=True)
    is_dense = np.ptp(values) < 1.2 * len(values)
    if len(values) == rows > 50 and is_dense:
        return True
    if len(values) <= max(_MANY_VALUES, rows / 40) or column.named(names.MEASURE):
        return False
    if (is_dense and len(values) > rows / 20) or _counted_out(values, repeats):
        return True
    if _is_rounded(values) or len(values) < rows / 20:
        return False
    # A row for each year repeats every number about as often, which chance would not.
    if repeats.mean() > 1.5 and repeats.var() < 0.75 * (repeats.mean() - 1):
        return True
    in_order = np.mean(np.diff(column.known) >= 0) > 0.95
    return bool(in_order or (_has_one_width(values) and values[0] >= 1e5) or _is_flat(values))


def is_measure(column: Column, claimed: Flags, others: list[Column]) -> bool:
    """Whether neighbouring numbers are alike, as ages are and postcodes or trades are not."""
    if not column.is_clean or column.levels <= (FEW_LEVELS if column.is_whole else 5):
        return False
    if not column.is_whole:
        return not column.named(names.CODE) or column.named(names.MEASURE)
    if any(len(text) > 1 and text[0] == "0" and text.isdigit() for text in column.spellings):
        return False
    if column.named(names.KEY) or column.named(names.CODE):
        return False
    if column.named(names.MEASURE) or column.levels > _MOST_CODES:
        return True
    values = np.unique(column.known)
    alike = _neighbours_claim_alike(column, claimed)
    if column.named(names.CATEGORY):
        return False
    if column.named(names.CLASS):
        # Vehicle groups are numbered by risk, and trades are not.
        return alike is True and bool(np.ptp(values) < 2 * len(values))
    if alike is not None:
        return alike
    is_scattered = values[0] >= 100 and np.ptp(values) > 5 * len(values) and not _is_rounded(values)
    is_repeated = len(column.codes) > 8 * len(values)
    related = (x for x in others if x is not column and x.values is not None and x.levels > 2)
    return not (is_scattered and is_repeated) or any(
        abs(column.correlation(other)) > 0.3 for other in related
    )


def find_markers(read: list[Column], measures: list[Column], doubts: list[str]) -> object:
    """A value for data.missing. A number is a marker only in the column where it stands out."""
    everywhere = sorted({mark for column in read for mark in column.marks})
    own = {}
    for column in measures:
        values, rows = np.unique(column.known, return_counts=True)
        found = placeholders(values, rows.astype(float), column.name)
        if numbers := list(map(number_text, found[looks_like_placeholder(found)].tolist())):
            own[column.name] = numbers
            doubts.append(
                f"In '{column.name}', {listed(numbers)} was taken for unknown (data.missing), so "
                "those policies have a level of their own."
            )
    return ({EVERY_COLUMN: everywhere} if everywhere else {}) | own if own else everywhere


def _counted_out(values: Floats, repeats: Ints) -> bool:
    """Measured numbers tie half as often as they differ by one; given-out ones tie far less."""
    ties = float(repeats @ (repeats - 1)) / 2
    touches = float((repeats[1:] * repeats[:-1])[np.diff(values) == 1].sum())
    return touches > 20 and ties < 0.46 * touches - 4 * float(np.sqrt(touches))


def _is_rounded(values: Floats) -> bool:
    return bool(np.mean(values % 5 == 0) > 0.6)


def _has_one_width(values: Floats) -> bool:
    return bool(values[-1] < 10 ** (np.floor(np.log10(max(values[0], 1))) + 1))


def _is_flat(values: Floats) -> bool:
    """Spread evenly over millions, as random numbers are and sums of money never are."""
    even = np.linspace(values[0], values[-1], len(values))
    return bool(values[-1] > 9e5 and np.abs(values - even).max() < 0.08 * np.ptp(values))


def _neighbours_claim_alike(column: Column, claimed: Flags) -> bool | None:
    """None where the values' claims differ by no more than chance, and so cannot tell."""
    known = ~np.isnan(column.values) if column.values is not None else np.zeros(0, bool)
    share = claimed[known].mean()
    level = np.unique(column.known, return_inverse=True)[1]
    rows, claims = np.bincount(level), np.bincount(level, claimed[known])
    enough = rows * min(share, 1 - share) >= 2
    if enough.sum() < 10:
        return None
    scores = (claims - rows * share)[enough] / np.sqrt(rows[enough] * share * (1 - share))
    signal, together = np.mean(scores**2) - 1, np.mean(scores[1:] * scores[:-1])
    if signal < 4 * np.sqrt(2 / len(scores)):
        return None
    error = (1 + signal) / np.sqrt(len(scores))
    if together > max(0.4 * signal, 2 * error):
        return True
    return False if together + 2.5 * error < 0.8 * signal and together < 0.3 * signal else None
