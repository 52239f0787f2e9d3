"""Policies to be quoted: they need the rating columns and nothing else."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.reading import rating_columns, read_rating_columns, read_rows
from pricing.portfolio.scales import Scale
from pricing.portfolio.screening import Screen
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
from pricing.tabular.numbers import read_numbers
from pricing.tabular.table import Wanted, loose_name


@dataclass(frozen=True)
class NewPolicies:
    """The rows as they were read, and the class of each. New business has no current premium."""

    screen: Screen
    classes: RiskClasses
    class_index: Ints
    current_premium: Floats | None = None


def read_new_policies(
    source: Source,
    model: ModelSpec,
    scales: Mapping[str, Scale],
    needed: Collection[str],
    renewal: str | None,
    options: FileFormat,
    keep_columns: bool,
) -> NewPolicies:
    """Read by the same rules as a portfolio, except that no invalid row is ever left out.

    `renewal` names the column of current premiums, which the source may lack.
    """
    named = {name: key for name, key in rating_columns(model).items() if name in needed}
    factors, banded, numeric = (
        [name for name in names if name in needed]
        for names in (model.factors, model.banded, model.numeric)
    )
    wanted = Wanted(named, keep_others=keep_columns or renewal is not None, keep_blank_rows=True)
    is_file = isinstance(source, str | Path | Upload)
    table, numbers = read_rows(
        read_table(source, wanted, options),
        # Quotes for a program must line up with what it sent, so only files can have total rows.
        text=list(named) if is_file else [],
        summed=[],
        other_numbers=[*banded, *numeric],
        decimal=options.decimal,
    )
    screen = Screen(table, on_invalid=None)
    columns = read_rating_columns(screen, numbers, factors, banded, numeric)
    for name in banded:
        low, high = scales[name].span or (0, 0)
        message = (
            f"Policies with '{name}' far outside the fitted {low:g} to {high:g}: {{count}}. They "
            "are priced in the nearest band; check them."
        )
        screen.warn("extrapolated", scales[name].far_outside(numbers[name].values), message)
    current = _current_premiums(screen, renewal, options) if renewal else None
    return NewPolicies(screen, *form_classes(columns, len(table.rows), model, scales), current)


def _current_premiums(screen: Screen, name: str, options: FileFormat) -> Floats | None:
    headings = list(screen.table.columns)
    alike = [x for x in headings if loose_name(re.sub(r" \(\d+\)$", "", x)) == loose_name(name)]
    if len(alike) > 1:
        raise InputError(
            f"{screen.table.label}: two columns are called '{name}' (data.current_premium)"
        )
    if not alike:
        return None
    current = read_numbers(screen.table, alike, options.decimal)[alike[0]]
    screen.reject_unreadable(current, alike[0])
    screen.reject(
        current.values <= 0, alike[0], "is not a positive premium; leave it empty for new business"
    )
    return current.values
