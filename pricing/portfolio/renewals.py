"""The current premiums of policies to be quoted, without which no cap holds."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from pricing.estimators.arrays import Flags, Floats
from pricing.notices import EXAMPLE_ROWS, Notice
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.records import Document
from pricing.tabular.files.sources import Source
from pricing.tabular.numbers import Numbers
from pricing.text import loose_name

_UNCAPPED = "uncapped-renewals"
# What the pages call the column, whatever its name.
_LABEL = "currentpremium"


def current_premiums(
    validator: RowValidator,
    source: Source,
    name: str,
    found: Numbers | None,
    rated: Collection[str],
) -> Floats | None:
    """Checked, with NaN for new business. If there is no such column, a warning says so."""
    if found is not None:
        validator.reject_unreadable(found, name)
        problem = "is not a positive premium; leave it empty for new business"
        validator.reject(found.values <= 0, name, problem)
    if isinstance(source, list):
        near, concerned = _near_fields(name, source, rated)
    else:
        others = [x for x in validator.table.columns if x not in rated and found is None]
        near, concerned = _near_names(name, others), validator.kept
    if near:
        message = (
            f"Policies priced as new business, with no cap: {{count}}. There is no column "
            f"'{name}'; if '{near[0]}' holds their current premiums, rename it."
        )
        validator.warn(_UNCAPPED, concerned if found else validator.kept, message)
    elif found is None:
        validator.notices.append(no_renewal_column(name, validator.table.rows.tolist()))
    return None if found is None else found.values


def no_renewal_column(name: str, rows: list[int]) -> Notice:
    """The warning for a file or a request, with these rows, that lacks the column altogether."""
    message = (
        f"Policies priced as new business, with no cap: {len(rows):,}. There is no column "
        f"'{name}'. Give each renewal's current premium in it, and leave it empty for new business."
    )
    return Notice(_UNCAPPED, message, len(rows), 0.0, rows[:EXAMPLE_ROWS])


def _near_fields(
    name: str, records: list[Document], rated: Collection[str]
) -> tuple[list[str], Flags]:
    """Each record has fields of its own, and only those that the tariff uses are in the table."""
    figures = [
        set() if name in record else {x for x in record if x not in rated and _has_digit(record[x])}
        for record in records
    ]
    near = _near_names(name, sorted(set().union(*figures)))
    suspects = set(near)
    return near, np.array([not suspects.isdisjoint(names) for names in figures])


def _has_digit(cell: Any) -> bool:
    return any(map(str.isdigit, str(cell)))


def _near_names(name: str, others: list[str]) -> list[str]:
    """The nearest first."""
    spellings: dict[str, list[str]] = {}
    for other in others:
        spellings.setdefault(other.casefold(), []).append(other)
    found = get_close_matches(name.casefold(), spellings, n=len(spellings) or 1)
    labelled = [other for other in others if loose_name(other) == _LABEL]
    return labelled + [other for folded in found for other in spellings[folded]]
