"""A rating table with all that it takes to price by it elsewhere."""

from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Context, Decimal
from functools import cached_property
from itertools import compress

import numpy as np

from pricing.errors import NotFoundError
from pricing.portfolio.checks.placeholders import could_be_premium, erased_everywhere
from pricing.portfolio.levels import MISSING, spelling_of
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import TABLE
from pricing.ratemaking.premiums.table.rating_table import Axis, RatingTable
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.records import Document
from pricing.reporting.listings.warnings import Warnings
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec
from pricing.spec.tariff import TableSpec
from pricing.tabular.labels import NUMBER
from pricing.tabular.table import marker_spellings

# Spreadsheets and SQLite keep 15 digits. A value that is itself a cut must not fall below it there.
_FIFTEEN_DIGITS = Context(prec=15, rounding=ROUND_FLOOR)


@dataclass(frozen=True)
class Lookup:
    """How a policy's cell finds its level, as a place in the factor's own levels.

    Text is found in `spellings`, whatever its case; a number's column has only the empty ones
    there. Each of `cuts` starts the next of `bands`, where None is a band that has no level.
    `span` is the least and the greatest number that was fitted, and a number outside `plausible`
    is flagged.
    """

    spellings: dict[str, int]
    cuts: list[float] = field(default_factory=list)
    bands: list[int | None] = field(default_factory=list)
    span: list[float] | None = None
    plausible: list[float] | None = None


@dataclass(frozen=True)
class RateCard:
    """`about` identifies the run, and says who approved it. `impact` is on the `baseline`."""

    tariff: Tariff
    label: str
    warnings: Warnings
    about: list[tuple[str, str]] = field(default_factory=list)
    impact: Impact | None = None
    baseline: str = "the current premiums"
    # What identifies the run in JSON. A result in Python has none.
    run: Document = field(default_factory=dict)
    cover: str = WHOLE

    @property
    def spec(self) -> Spec:
        """The spec that the table was made from."""
        return self.tariff.spec

    @cached_property
    def covers(self) -> "dict[str, RateCard]":
        """A card for each cover that the spec lists, without the commercial terms."""
        return {
            name: RateCard(
                Tariff(risk.method, risk.spec, {WHOLE: risk}), self.label, [], cover=name
            )
            for name, risk in self.tariff.covers.items()
            if name != WHOLE
        }

    @property
    def parts(self) -> "dict[str, RateCard]":
        """The cards that have a table: each cover's, or this one."""
        return self.covers or {WHOLE: self}

    @property
    def table(self) -> RatingTable:
        """The base rate and the relativities."""
        assert self.tariff.risk.allocation.table is not None
        return self.tariff.risk.allocation.table

    @property
    def units(self) -> str | None:
        """The column that the table gives a rate on, if it is not for a whole policy."""
        return self.spec.data.units

    @property
    def usual_units(self) -> tuple[float, float]:
        """Units outside this range are flagged."""
        return self.tariff.risk.encoding.usual_units or (0.0, 0.0)

    @property
    def rules(self) -> TableSpec:
        """What the spec's [table] asks of it."""
        return self.spec.table or TableSpec()

    def groups(self, factor: str) -> dict[str, list[str]]:
        """The levels that stand for several of a policy's."""
        levels = self.table.factors[factor].levels
        return {x: y for x, y in self.spec.model.groups.get(factor, {}).items() if x in levels}

    def markers(self, column: str) -> list[str]:
        """What a quote reads as an empty cell in a factor or in the current premiums."""
        markers = marker_spellings(filter(None, map(str.strip, self.spec.data.markers(column))))
        holds_numbers = self.tariff.columns.get(column) is None
        return list(dict.fromkeys(markers + ["NA"] * holds_numbers))

    def erased_premiums(self, column: str) -> list[str]:
        """The markers of every column that could be a real current premium. A quote flags them."""
        markers = [x for x in self.markers(column) if NUMBER.fullmatch(x)]
        values = np.array(markers, float)
        real = could_be_premium(values) & erased_everywhere(values, column, self.spec.data)
        return list(compress(markers, real))

    def empty_spellings(self, column: str) -> list[str]:
        """What is an empty cell, which is a level like any other. A numeric term has none."""
        return [] if column in self.spec.model.numeric else ["", *self.markers(column)]

    @cached_property
    def lookups(self) -> dict[str, Lookup]:
        """How each factor's cell is matched to a level."""
        return {name: self._lookup(axis) for name, axis in self.table.factors.items()}

    def _lookup(self, axis: Axis) -> Lookup:
        name, place = axis.factor, {level: at for at, level in enumerate(axis.levels)}
        is_number = self.tariff.columns[name] is None
        named = [] if is_number else list(place.items())
        named += [
            (x, place[group]) for group, members in self.groups(name).items() for x in members
        ]
        named += [(MISSING, place[MISSING])] if is_number and MISSING in place else []
        written = [(spelling_of(text.strip()), at) for text, at in named]
        written += [
            (x, at) for text, at in written if text == MISSING for x in self.empty_spellings(name)
        ]
        spellings = dict({text.lower(): (text, at) for text, at in written}.values())
        if not is_number:
            return Lookup(spellings)
        scale = self.tariff.risk.encoding.scales_of(self.spec.model)[name]
        cuts = [float(_FIFTEEN_DIGITS.plus(Decimal(repr(cut)))) for cut in scale.cuts]
        bands = [place.get(label) for label in scale.labels] or [None]
        plausible = scale.plausible if name in self.spec.model.banded else scale.span
        return Lookup(spellings, cuts, bands, scale.span, plausible)

    def document(self) -> Document:
        """What `pricing table --json` gives: enough to price and flag as a quote does."""
        tariff, renewal = self.tariff, self.spec.renewal_column
        columns = [*tariff.columns, *tariff.renewal_columns.values()]
        found = self.run | ({} if self.covers else self._table_document())
        found["missing"] = {name: x for name in columns if (x := self.spec.data.markers(name))}
        if self.covers:
            found["covers"] = {
                name: card._table_document()
                | {"held": tariff.held_columns.get(name)}
                | {"renewal_column": tariff.renewal_columns.get(name)}
                for name, card in self.covers.items()
            }
        if gross := tariff.gross:
            solved = {"scale": gross.scale, "rounding": gross.rounding, "renewal_column": renewal}
            found["commercial"] = gross.terms.model_dump() | solved
        return found

    def _table_document(self) -> Document:
        found = self.table.document() | {
            "unknown": self.rules.unknown,
            "plausible": {name: x.plausible for name, x in self.lookups.items() if x.plausible},
        }
        if self.units:
            found["units"] = {"column": self.units, "plausible": list(self.usual_units)}
        groups = {name: x for name in self.table.factors if (x := self.groups(name))}
        return found | ({"groups": groups} if groups else {})


def table_tariff(findings: Findings, label: str) -> Tariff:
    """The tariff of the method `table`."""
    if TABLE not in findings.allocations:
        raise NotFoundError(f"{label} has no rating table; price it again with a [table] section")
    return findings.tariff(TABLE)
