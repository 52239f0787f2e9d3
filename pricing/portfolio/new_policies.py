"""Policies to be quoted: they need the rating columns and nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pricing import limits
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.rating_columns import rating_columns, read_rating_columns
from pricing.portfolio.renewals import current_premiums
from pricing.portfolio.row_validator import RowValidator
from pricing.portfolio.rows import read_rows
from pricing.portfolio.scales import Scale
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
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
    named = {name: "the tariff prices by it" for name in rating_columns(model) if name in needed}
    factors, banded, numeric = (
        [name for name in names if name in needed]
        for names in (model.factors, model.banded, model.numeric)
    )
    optional = {renewal: "the current premium"} if renewal and renewal not in named else {}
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
    table = read_table(source, wanted, options)
    paid = [renewal] if renewal and renewal in table.columns else []
    table, numbers = read_rows(
        table,
        # Quotes for a program must line up with what it sent, so only files can have total rows.
        text=list(named) if is_file else [],
        summed=paid if is_file else [],
        other_numbers=[*banded, *numeric, *paid],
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
    current = None
    if renewal:
        current = current_premiums(validator, source, renewal, numbers.get(renewal), named)
    return NewPolicies(validator, *form_classes(columns, len(table.rows), model, scales), current)
