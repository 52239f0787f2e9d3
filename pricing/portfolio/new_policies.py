"""Policies to be quoted: they need the rating columns and nothing else."""

from dataclasses import dataclass
from pathlib import Path

from pricing.estimators.arrays import Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.reading import rating_columns, read_rating_columns, read_rows
from pricing.portfolio.screening import Screen
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
from pricing.tabular.table import Wanted


@dataclass(frozen=True)
class NewPolicies:
    """The rows as they were read, and the class of each."""

    screen: Screen
    classes: RiskClasses
    class_index: Ints


def read_new_policies(
    source: Source, model: ModelSpec, options: FileFormat, keep_columns: bool
) -> NewPolicies:
    """Read by the same rules as a portfolio, except that no invalid row is ever left out."""
    wanted = Wanted(rating_columns(model), keep_others=keep_columns, keep_blank_rows=True)
    is_file = isinstance(source, str | Path | Upload)
    table, numbers = read_rows(
        read_table(source, wanted, options),
        # Quotes for a program must line up with what it sent, so only files can have total rows.
        text=list(wanted.named_by) if is_file else [],
        summed=[],
        other_numbers=[*model.bands, *model.numeric],
        decimal=options.decimal,
    )
    screen = Screen(table, on_invalid=None)
    columns = read_rating_columns(screen, numbers, model.factors, list(model.bands), model.numeric)
    return NewPolicies(screen, *form_classes(columns, len(table.rows), model))
