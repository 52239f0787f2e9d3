"""Finding the columns that give a claim away, and so cannot be known when a price is set."""

import numpy as np

from pricing.estimators.arrays import Flags
from pricing.portfolio.checks.outcomes import sorts_by_size
from pricing.portfolio.clues import names
from pricing.portfolio.clues.sample import Column

_NOTHING = {"", "0", "0.0", "-", "na", "n/a", "none", "no", "n", "false", "no claim", "null"}


def tells_of_claims(column: Column, claimed: Flags, count: Column | None) -> bool:
    """Whether the column's value all but decides that there was a claim, or that there was none.

    Among risks of very different sizes, some kinds claim every year and others hardly ever. That
    makes a strong factor, and is no sign that it was recorded later.
    """
    share = claimed.mean()
    if not 0 < share < 0.95:
        return False
    unusual = column.codes != np.bincount(column.codes[~claimed]).argmax()
    is_blank = _is_blank_without(column, claimed)
    rows, claims = np.bincount(column.groups), np.bincount(column.groups, claimed).astype(float)
    certain = (claims >= 0.98 * rows) & (rows * np.log(share) < np.log(1e-6))
    never = (claims <= 0.02 * share * rows) & (rows * share > 20)
    counts = np.bincount(column.groups, count.filled * claimed).astype(float) if count else None
    if not is_blank and sorts_by_size(rows.astype(float), claims, counts, certain):
        return False
    if unusual.any() and claimed[unusual].mean() >= 0.98 and share ** unusual.sum() < 1e-3:
        return True
    if rows[never].sum() > 0.5 * rows.sum():
        return bool(is_blank or claims[~never].sum() > 0.7 * rows[~never].sum())
    return bool(claims[certain].sum() > 0.02 * claimed.sum())


def belongs_to_a_kind(number: Column, columns: list[Column]) -> bool:
    """Whether only risks of some kind have this number, as only coal mines have a seam."""
    kinds = [x for x in columns if x.values is None and not x.named(names.CLAIM)]
    return any(
        tells_of_claims(kind, number.positive, None)
        and not _is_blank_without(kind, number.positive)
        and len(np.unique(kind.codes[~number.positive])) > 1
        for kind in kinds
    )


def _is_blank_without(column: Column, claimed: Flags) -> bool:
    usual = np.bincount(column.codes[~claimed]).argmax()
    return column.texts[usual].as_py().casefold() in _NOTHING


def may_count_events(column: Column, claimed: Flags) -> bool:
    """Whether it seems to count what happened during the cover, such as injuries."""
    if column.values is None or column.positive.all() or column.named(names.HISTORY):
        return False
    if column.named(names.EVENTS) and not column.named(names.TERMS_OF_COVER):
        return True
    if not column.is_whole or column.named(names.MEASURE) or column.named(names.THINGS):
        return False
    seldom = 0 < column.positive.mean() < 0.3
    if seldom and column.named(names.COUNT):
        return True
    # Whatever it is called: it is mostly 0, and where it is not, there is mostly a claim.
    if not seldom or column.positive.sum() < 20 or column.known.max() < 2:
        return False
    with_it, without = claimed[column.positive].mean(), claimed[~column.positive].mean()
    return bool(with_it > max(0.5, 5 * without))
