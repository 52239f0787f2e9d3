"""The rows of the policies and of the claims: the named columns, without totals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Flags
from pricing.portfolio.checks.claim_files import TELLING_HEADINGS
from pricing.portfolio.extract.filters import select_rows
from pricing.portfolio.extract.rating_columns import rating_columns
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.spec.data import DataSpec
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import Numbers, read_numbers
from pricing.tabular.summary_rows import find_summary_rows
from pricing.tabular.table import Table, Wanted, as_text, flags


@dataclass(frozen=True)
class Rows:
    """A table with its numbers parsed, and the rows that its filter selects.

    `merged` rows have been netted into others.
    """

    table: Table
    numbers: dict[str, Numbers]
    selected: Flags
    merged: Flags | None = None

    def validator(self, on_invalid: str) -> RowValidator:
        """A fresh validator, with the filtered rows set aside."""
        validator = RowValidator(self.table, on_invalid)
        validator.filter_out(~self.selected)
        if self.merged is not None:
            validator.make_void(self.merged)
        return validator


def read_policies(spec: Spec, source: Source, has_amounts: bool) -> Rows:
    """The columns of every cover. It `has_amounts` unless there is a table of claims."""
    data, covers = spec.data, spec.by_cover
    counts = _of_covers(covers, lambda own: _named(own.data, "count"))
    summed = _of_covers(covers, _amounts) if has_amounts else {}
    summed |= _named(data, "exposure", "exposure_days", "current_premium")
    summed |= _of_covers(covers, lambda own: _named(own.data, "current_premium")) | counts
    text = _of_covers(covers, lambda own: rating_columns(own.model))
    text |= dict.fromkeys(data.key, "data.key") | _named(data, "period")
    named = _of_covers(covers, lambda own: dict.fromkeys(own.model.coordinates, "model.places"))
    named = dict.fromkeys(data.customer, "data.customer") | named | text
    units = _of_covers(covers, lambda own: _named(own.data, "units"))
    named |= _named(data, "start", "end") | units
    named |= {x.held: f"covers.{name}.held" for name, x in (spec.covers or {}).items() if x.held}
    optional = frozenset([] if has_amounts else counts)
    wanted = Wanted(dict.fromkeys(data.where, "data.where") | named | summed, optional=optional)
    table = read_table(source, wanted, data)
    models = [own.model for own in covers.values()]
    others = {x: "" for m in models for x in (*m.banded, *m.numeric, *m.coordinates)}
    return _select(table, data, "where", list(text), list(summed), list(others | units))


def read_claims(spec: Spec, source: Source, policies: Table) -> Rows:
    """The count and the period may be left to the policies. Covers select their own rows later."""
    data, covers = spec.data, spec.by_cover
    counts = _of_covers(covers, lambda own: _named(own.data, "count"))
    summed = _of_covers(covers, _amounts) | counts
    filters = _filtered(spec) | _of_covers(covers, _filtered)
    named = dict.fromkeys(data.claim_key, "data.claim_key") | _named(data, "booked")
    named |= dict.fromkeys(data.key, "data.key")
    named |= _named(data, "claim_date" if data.claim_date else "period")
    wanted = Wanted(
        filters | named | summed,
        optional=frozenset(policies.columns.keys() & (counts | _named(data, "period")))
        - {*data.key, *data.claim_key, *filters, data.claim_date, data.booked},
        also=TELLING_HEADINGS,
    )
    options = data.model_copy(update={"sheet": data.claims_sheet})
    table = read_table(source, wanted, options, "claims")
    data = data.model_copy(update={"claims_where": {}}) if spec.covers else data
    return _select(table, data, "claims_where", data.key, list(summed), [])


def _of_covers(
    covers: Mapping[str, Spec], columns: Callable[[Spec], dict[str, str]]
) -> dict[str, str]:
    """Some columns of every cover, each with the key that names it."""
    found: dict[str, str] = {}
    for name, own in covers.items():
        for column, key in columns(own).items():
            found.setdefault(column, f"{key} of the cover {name}" if name else key)
    return found


def _amounts(spec: Spec) -> dict[str, str]:
    return dict.fromkeys(spec.data.amounts, "data.amount")


def _filtered(spec: Spec) -> dict[str, str]:
    return dict.fromkeys(spec.data.claims_where, "data.claims_where")


def _select(
    table: Table, data: DataSpec, key: str, text: list[str], summed: list[str], others: list[str]
) -> Rows:
    selected = None
    if getattr(data, key) and len(table.rows):
        selected, notices = select_rows(table, getattr(data, key), f"data.{key}", data)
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
    if not text and not summed:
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
