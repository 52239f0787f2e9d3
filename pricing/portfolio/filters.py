"""data.where and data.claims_where: the rows that are to be priced."""

import difflib
from collections.abc import Mapping

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags
from pricing.notices import Notice
from pricing.portfolio.levels import distinct_spellings, folded, spelling_of
from pricing.tabular.table import Table

_MOST_SUGGESTED = 5000


def select_rows(
    table: Table, where: Mapping[str, list[str]], key: str, may_be_empty: bool = False
) -> tuple[Flags, list[Notice]]:
    """The rows that have one of the given values in every column. Values match as levels do."""
    selected, notices = np.ones(len(table.rows), dtype=bool), []
    for name, values in where.items():
        spellings, codes = distinct_spellings(table, name)
        found = [folded(spelling) for spelling in spellings]
        asked = {folded(spelling_of(value)): value for value in values}
        chosen = np.array([level in asked for level in found], dtype=bool)
        selected &= chosen[codes]
        others = sorted({x for x, taken in zip(spellings, chosen, strict=True) if not taken})
        others = others[:_MOST_SUGGESTED]
        for value in (asked[level] for level in sorted(asked.keys() - set(found))):
            problem = f"{table.label}: no row has '{value}' in column '{name}' ({key})."
            # A year that has not come yet is no typing error.
            mistyped = not value.isdigit() and difflib.get_close_matches(value, others, cutoff=0.8)
            if mistyped or not (chosen.any() or may_be_empty):
                raise InputError(f"{problem} {suggestion(value, others)}")
            hint = f" {suggestion(value, others)}" if others else ""
            notices.append(Notice("unused-filter", problem + hint))
    if not (selected.any() or may_be_empty):
        raise InputError(f"{table.label}: no row meets all of {key}")
    return selected, notices
