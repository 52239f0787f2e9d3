"""The rows of the policies and of the claims: the named columns, without totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Flags
from pricing.portfolio.filters import select_rows
from pricing.portfolio.rating_columns import rating_columns
from pricing.portfolio.row_validator import RowValidator
from pricing.spec.data import DataSpec
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import Numbers, read_numbers
from pricing.tabular.summary_rows import find_summary_rows
from pricing.tabular.table import Table, Wanted, as_text, flags


@dataclass(frozen=True)
class Rows:
    """A table with its numbers parsed, and the rows that its filter selects."""

    table: Table
    numbers: dict[str, Numbers]
    selected: Flags

    def validator(self, on_invalid: str) -> RowValidator:
        """A fresh validator, with the filtered rows set aside."""
        validator = RowValidator(self.table, on_invalid)
        validator.filter_out(~self.selected)
        return validator


def read_policies(spec: Spec, source: Source, has_amounts: bool) -> Rows:
    """It `has_amounts` unless there is a table of claims."""
    data, model = spec.data, spec.model
    summed = dict.fromkeys(data.amounts if has_amounts else [], "data.amount")
    summed |= _named(data, "exposure", "exposure_days", "current_premium", "count")
    text = rating_columns(model) | dict.fromkeys(data.key, "data.key") | _named(data, "period")
    named = dict.fromkeys(model.coordinates, "model.places") | text | _named(data, "start", "end")
    named = dict.fromkeys(data.customer, "data.customer") | named
    optional = frozenset([data.count] if data.count and not has_amounts else [])
    wanted = Wanted(dict.fromkeys(data.where, "data.where") | named | summed, optional=optional)
    table = read_table(source, wanted, data)
    others = [*model.banded, *model.numeric, *model.coordinates]
    return _select(table, data, "where", list(text), list(summed), others)


def read_claims(data: DataSpec, source: Source, policies: Table) -> Rows:
    """The count and the period may be left to the policies."""
    summed = dict.fromkeys(data.amounts, "data.amount") | _named(data, "count")
    named = dict.fromkeys(data.claim_key, "data.claim_key") | _named(data, "booked")
    named |= dict.fromkeys(data.key, "data.key")
    named |= _named(data, "claim_date" if data.claim_date else "period")
    wanted = Wanted(
        dict.fromkeys(data.claims_where, "data.claims_where") | named | summed,
        optional=frozenset(policies.columns.keys() & _named(data, "count", "period"))
        - {*data.key, *data.claim_key, *data.claims_where, data.claim_date, data.booked},
    )
    options = data.model_copy(update={"sheet": data.claims_sheet})
    table = read_table(source, wanted, options, "claims")
    return _select(table, data, "claims_where", data.key, list(summed), [])


def _select(
    table: Table, data: DataSpec, key: str, text: list[str], summed: list[str], others: list[str]
) -> Rows:
    selected = None
    if getattr(data, key) and len(table.rows):
        selected, notices = select_rows(table, getattr(data, key), f"data.{key}")
        table = replace(table, notices=table.notices + notices)
    summed = [name for name in summed if name in table.columns]
    rows, numbers = read_rows(table, text, summed, others, data.decimal, selected)
    if selected is None:
        return Rows(rows, numbers, np.ones(len(rows.rows), dtype=bool))
    return Rows(rows, numbers, selected[np.searchsorted(table.rows, rows.rows)])


def _named(data: DataSpec, *keys: str) -> dict[str, str]:
    return {getattr(data, key): f"data.{key}" for key in keys if getattr(data, key)}


def read_rows(
    table: Table,
    text: Sequence[str],
    summed: Sequence[str],
    other_numbers: Sequence[str],
    decimal: str | None,
    selected: Flags | None = None,
) -> tuple[Table, dict[str, Numbers]]:
    """The table without its total rows, and its number columns parsed."""
    if not len(table.rows):
        raise InputError(f"{table.label}: there are no rows under the header")
    for name in table.merged.keys() & summed:
        _refuse_merged(table, name)
    numbers = read_numbers(table, [*summed, *other_numbers], decimal, selected)
    # A total row may well sum or average a banded column too.
    labels = [name for name in text if name not in other_numbers]
    if not labels and not summed:
        return table, numbers
    summary, notices = find_summary_rows(table, labels, [numbers[name].values for name in summed])
    if not notices:
        return table, numbers
    kept = ~summary
    numbers = {name: Numbers(n.values[kept], n.empty[kept]) for name, n in numbers.items()}
    return replace(table.keep(kept), notices=table.notices + notices), numbers


def _refuse_merged(table: Table, name: str) -> None:
    text = as_text(table.columns[name])
    shared = table.merged[name] & flags(pc.match_substring_regex(text, "[1-9]"))
    if shared.any():
        raise InputError(
            f"{table.place(int(shared.argmax()), name)}: it is merged with the cell above, so its "
            "number could be each row's or their sum. Unmerge the cells, and fill them in"
        )
