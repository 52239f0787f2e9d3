"""data.where and data.claims_where: the rows that are to be priced."""

import difflib

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags
from pricing.notices import Notice
from pricing.portfolio.levels import distinct_spellings, folded, spelling_of
from pricing.spec.data import Reading
from pricing.spec.filters import Bounds, Filter
from pricing.tabular.dates import read_dates
from pricing.tabular.numbers import read_numbers
from pricing.tabular.table import Table, blank_rows

_MOST_SUGGESTED = 5000


def select_rows(
    table: Table, where: Filter, key: str, data: Reading, may_be_empty: bool = False
) -> tuple[Flags, list[Notice]]:
    """The rows that meet the condition on every column. Values match as levels do."""
    selected, notices = np.ones(len(table.rows), dtype=bool), []
    for name, values in where.items():
        if isinstance(values, Bounds):
            continue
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
    for name, bounds in where.items():
        if isinstance(bounds, Bounds):
            selected &= _within(table, name, bounds, data, selected, key)
    if not (selected.any() or may_be_empty):
        raise InputError(f"{table.label}: no row meets all of {key}")
    return selected, notices


def _within(
    table: Table, name: str, bounds: Bounds, data: Reading, selected: Flags, key: str
) -> Flags:
    """An empty cell is neither above nor below anything. One that cannot be read is refused."""
    if bounds.are_dates:
        values = read_dates(table, [name], data.date_order)[name]
        unreadable = np.isnan(values) & ~blank_rows([table.columns[name]])
    else:
        numbers = read_numbers(table, [name], data.decimal, selected)[name]
        values, unreadable = numbers.values, numbers.unreadable
    if (unreadable := unreadable & selected).any():
        first, kind = int(unreadable.argmax()), "date" if bounds.are_dates else "number"
        raise InputError(
            f"{table.place(first, name)}: {table.shown(first, name)} is not a {kind}, so {key} "
            "cannot tell whether it is above or below. Correct it, or list it in data.missing"
        )
    above, below = bounds.limits
    return (values > above) & (values < below)
