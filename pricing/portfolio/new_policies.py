"""Policies to be quoted: they need the rating columns and nothing else."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from pricing import limits
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.rating_columns import rating_columns, read_rating_columns
from pricing.portfolio.row_validator import RowValidator
from pricing.portfolio.rows import read_rows
from pricing.portfolio.scales import Scale
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
from pricing.tabular.numbers import read_numbers
from pricing.tabular.table import Wanted


@dataclass(frozen=True)
class NewPolicies:
    """The rows as they were read, and the class of each. New business has no current premium."""

    validator: RowValidator
    classes: RiskClasses
    class_index: Ints
    current_premium: Floats | None = None


def read_new_policies(
    source: Source,
    model: ModelSpec,
    scales: Mapping[str, Scale],
    needed: Mapping[str, list[str] | None],
    renewal: str | None,
    options: FileFormat,
    keep_columns: bool,
) -> NewPolicies:
    """Read by the same rules as a portfolio, except that no invalid row is ever left out.

    `needed` has each column's known levels, if it has any. `renewal` names the column of
    current premiums, which the source may lack.
    """
    named = {name: key for name, key in rating_columns(model).items() if name in needed}
    factors, banded, numeric = (
        [name for name in names if name in needed]
        for names in (model.factors, model.banded, model.numeric)
    )
    optional = {renewal: "data.current_premium"} if renewal and renewal not in named else {}
    wanted = Wanted(
        named | optional, keep_columns, keep_blank_rows=True, optional=frozenset(optional)
    )
    if isinstance(source, Upload):
        wanted = replace(
            wanted,
            most_rows=limits.QUOTE_ROWS,
            most_bytes=limits.QUOTE_BYTES,
            most_cells=limits.QUOTE_CELLS,
        )
    is_file = isinstance(source, str | Path | Upload)
    table, numbers = read_rows(
        read_table(source, wanted, options),
        # Quotes for a program must line up with what it sent, so only files can have total rows.
        text=list(named) if is_file else [],
        summed=[],
        other_numbers=[*banded, *numeric],
        decimal=options.decimal,
    )
    validator = RowValidator(table, on_invalid=None)
    known = {name: levels for name, levels in needed.items() if levels}
    columns = read_rating_columns(validator, numbers, factors, banded, numeric, known)
    for name in banded:
        low, high = scales[name].span or (0, 0)
        message = (
            f"Policies with '{name}' far outside the fitted {low:g} to {high:g}: {{count}}. They "
            "are priced in the nearest band; check them."
        )
        validator.warn("extrapolated", scales[name].far_outside(numbers[name].values), message)
    current = _current_premiums(validator, renewal, options) if renewal else None
    if renewal and isinstance(source, list):
        _warn_of_near_fields(validator, renewal, source, named)
    elif renewal and current is None:
        for near in _near_names(renewal, [x for x in table.columns if x not in named])[:1]:
            _warn_of_uncapped(validator, validator.kept, renewal, near)
    return NewPolicies(validator, *form_classes(columns, len(table.rows), model, scales), current)


def _current_premiums(validator: RowValidator, name: str, options: FileFormat) -> Floats | None:
    if name not in validator.table.columns:
        return None
    current = read_numbers(validator.table, [name], options.decimal)[name]
    validator.reject_unreadable(current, name)
    validator.reject(
        current.values <= 0, name, "is not a positive premium; leave it empty for new business"
    )
    return current.values


def _warn_of_near_fields(
    validator: RowValidator, renewal: str, records: list[dict[str, Any]], named: Collection[str]
) -> None:
    """Each record has fields of its own, and only those that the tariff uses are in the table."""
    figures = [
        set()
        if renewal in record
        else {x for x in record if x not in named and _has_digit(record[x])}
        for record in records
    ]
    if near := _near_names(renewal, sorted(set().union(*figures))):
        suspects = set(near)
        concerned = np.array([not suspects.isdisjoint(names) for names in figures])
        _warn_of_uncapped(validator, concerned, renewal, near[0])


def _has_digit(cell: Any) -> bool:
    return any(map(str.isdigit, str(cell)))


def _near_names(name: str, others: list[str]) -> list[str]:
    """The nearest first."""
    spellings: dict[str, list[str]] = {}
    for other in others:
        spellings.setdefault(other.casefold(), []).append(other)
    found = get_close_matches(name.casefold(), spellings, n=len(spellings) or 1)
    return [other for folded in found for other in spellings[folded]]


def _warn_of_uncapped(validator: RowValidator, concerned: Flags, renewal: str, near: str) -> None:
    message = (
        f"Policies priced as new business, with no cap: {{count}}. There is no column "
        f"'{renewal}'; if '{near}' holds their current premiums, rename it."
    )
    validator.warn("uncapped-renewals", concerned, message)
