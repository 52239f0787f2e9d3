"""Policies to be quoted: they need the rating columns and nothing else."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from pricing import limits
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.portfolio.checks.quotes import warn_of_changed_levels, warn_of_placeholders
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.extract.rating_columns import rating_columns, read_rating_columns, read_units
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.extract.rows import read_rows
from pricing.portfolio.renewals import current_premiums
from pricing.portfolio.scales import Scale
from pricing.spec.data import FileFormat
from pricing.spec.model import ModelSpec
from pricing.tabular.files.sources import Source, Upload, read_table
from pricing.tabular.numbers import Numbers
from pricing.tabular.table import Wanted


@dataclass(frozen=True)
class NewPolicies:
    """The rows as they were read, and the class of each. New business has no current premium.

    With covers, a class is a combination of those held. `holders` marks the rows that hold each,
    and `covers` has those rows in its own classes, if there are any.
    """

    validator: RowValidator
    classes: RiskClasses
    class_index: Ints
    current_premium: Floats | None = None
    covers: "Mapping[str, NewPolicies]" = field(default_factory=dict)
    holders: Mapping[str, Flags] = field(default_factory=dict)


@dataclass(frozen=True)
class Needs:
    """What one risk tariff reads. `columns` has each one's known levels, if it has any.

    `units` is data.units, and `usual_units` the range outside which they are probably a mistake.
    """

    model: ModelSpec
    scales: Mapping[str, Scale]
    columns: Mapping[str, list[str] | None]
    units: str | None = None
    usual_units: tuple[float, float] | None = None

    @property
    def named(self) -> dict[str, str]:
        """The columns, each with why it is needed."""
        names = self._among([*rating_columns(self.model), self.units or ""])
        return dict.fromkeys(names, "the tariff prices by it")

    @property
    def numbers(self) -> list[str]:
        """The columns that hold numbers."""
        return self._among(
            dict.fromkeys([*self.model.banded, *self.model.numeric, self.units or ""])
        )

    def classify(
        self, validator: RowValidator, numbers: dict[str, Numbers]
    ) -> tuple[RiskClasses, Ints]:
        """The rows' classes, and the class of each."""
        model, scales = self.model, self.scales
        factors, banded, numeric = map(self._among, (model.factors, model.banded, model.numeric))
        known = {name: levels for name, levels in self.columns.items() if levels}
        columns = read_rating_columns(validator, numbers, factors, banded, numeric, known)
        for name in banded:
            low, high = scales[name].span or (0, 0)
            message = (
                f"Policies with '{name}' far outside the fitted {low:g} to {high:g}: {{count}}. "
                "They are priced in the nearest band; check them."
            )
            validator.warn("extrapolated", scales[name].far_outside(numbers[name].values), message)
        for name in (x for x in (*banded, *numeric) if x in scales):
            values = numbers[name].values
            warn_of_placeholders(validator, name, values, scales[name].far_outside(values))
        for name in (x for x in factors if x in known and x not in banded):
            warn_of_changed_levels(validator, name, columns[name], known[name])
        if self.units and self.usual_units:
            columns[self.units] = read_units(validator, numbers, self.units)
            (low, high), values = self.usual_units, numbers[self.units].values
            message = (
                f"Policies with '{self.units}' under {low:,.10g} or over {high:,.10g}, far from "
                "any that was fitted: {count}. The premium is in proportion to it; check its unit."
            )
            validator.warn("extrapolated", (values < low) | (values > high), message)
        return form_classes(columns, len(validator.kept), model, scales, self.units)

    def _among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name in self.columns]


def read_new_policies(
    source: Source, needs: Needs, renewal: str | None, options: FileFormat, keep_columns: bool
) -> NewPolicies:
    """Read by the same rules as a portfolio, except that no invalid row is ever left out.

    `renewal` names the column of current premiums, which the source may lack.
    """
    renewals = [renewal] if renewal else []
    validator, numbers = read_cells(
        source, needs.named, (), needs.numbers, renewals, options, keep_columns
    )
    classes, current = needs.classify(validator, numbers), None
    if renewal:
        current = current_premiums(validator, source, renewal, numbers.get(renewal), needs.named)
    return NewPolicies(validator, *classes, current)


def read_cells(
    source: Source,
    named: dict[str, str],
    optional: Collection[str],
    numeric: list[str],
    renewals: list[str],
    options: FileFormat,
    keep_columns: bool,
) -> tuple[RowValidator, dict[str, Numbers]]:
    """The rows, with their `numeric` columns and current premiums parsed."""
    premiums = {name: "the current premium" for name in renewals if name not in named}
    absent = frozenset([*optional, *premiums])
    wanted = Wanted(named | premiums, keep_columns, keep_blank_rows=True, optional=absent)
    if isinstance(source, Upload):
        wanted = replace(
            wanted,
            most_rows=limits.QUOTE_ROWS,
            most_bytes=limits.QUOTE_BYTES,
            most_cells=limits.QUOTE_CELLS,
        )
    is_file = isinstance(source, str | Path | Upload)
    table = read_table(source, wanted, options)
    text, numeric, paid = ([x for x in y if x in table.columns] for y in (named, numeric, renewals))
    table, numbers = read_rows(
        table,
        # Quotes for a program must line up with what it sent, so only files can have total rows.
        text=text if is_file else [],
        summed=paid if is_file else [],
        other_numbers=[*numeric, *paid],
        decimal=options.decimal,
    )
    return RowValidator(table, on_invalid=None), numbers
