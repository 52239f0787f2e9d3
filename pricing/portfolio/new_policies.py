"""Policies to be quoted: they need the rating columns and nothing else."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from pricing.estimators.arrays import Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.reading import rating_columns, read_rating_columns, read_rows
from pricing.portfolio.scales import Scale
from pricing.portfolio.screening import Screen
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
from pricing.tabular.numbers import Numbers
from pricing.tabular.table import Wanted


@dataclass(frozen=True)
class NewPolicies:
    """The rows as they were read, the class of each, and their columns of numbers."""

    screen: Screen
    classes: RiskClasses
    class_index: Ints
    numbers: dict[str, Numbers]


def read_new_policies(
    source: Source,
    model: ModelSpec,
    scales: Mapping[str, Scale],
    needed: Collection[str],
    options: FileFormat,
    keep_columns: bool,
) -> NewPolicies:
    """Read by the same rules as a portfolio, except that no invalid row is ever left out."""
    named = {name: key for name, key in rating_columns(model).items() if name in needed}
    factors, banded, numeric = (
        [name for name in names if name in needed]
        for names in (model.factors, model.banded, model.numeric)
    )
    wanted = Wanted(named, keep_others=keep_columns, keep_blank_rows=True)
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
    return NewPolicies(screen, *form_classes(columns, len(table.rows), model, scales), numbers)
