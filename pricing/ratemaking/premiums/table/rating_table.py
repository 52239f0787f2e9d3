"""A base rate times one relativity a term. These fields are a stored format."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.classes import UNKNOWN, RiskClasses, places_among
from pricing.ratemaking.previous.table import PreviousTable
from pricing.records import Document


@dataclass(frozen=True)
class Axis:
    """One factor of a term.

    `rows` gives, for each of the factor's own levels, the one of `levels` that it falls in.
    `bounds` has the ends of each level that is a band of numbers.
    """

    factor: str
    levels: list[str]
    rows: list[int]
    bounds: dict[str, list[float | None]]


@dataclass(frozen=True)
class TableTerm:
    """The lists go through the axes' combinations. `average` prices a level that is not known.

    `previous` has the relativities of table.previous, on this table's base level and with None for
    a new level. `fitted` has those before table.selected and table.max_move, if either is set.
    """

    axes: list[Axis]
    relativities: list[float]
    exposure: list[float]
    average: float
    previous: list[float | None] | None = None
    fitted: list[float] | None = None
    reason: str = ""

    @property
    def name(self) -> str:
        """Its factors, as in "age:sex"."""
        return ":".join(axis.factor for axis in self.axes)

    @property
    def labels(self) -> list[str]:
        """Each relativity's level, or its pair of them."""
        return [" × ".join(levels) for levels in product(*(axis.levels for axis in self.axes))]

    def cells(self, codes: Mapping[str, Ints]) -> Ints:
        """Places in the lists. `codes` has each factor's own levels."""
        first, *others = self.axes
        cells: Ints = np.take(first.rows, codes[first.factor])
        for axis in others:
            cells = cells * len(axis.levels) + np.take(axis.rows, codes[axis.factor])
        return cells

    def look_up(self, codes: Mapping[str, Ints]) -> Floats:
        """The relativities in those places, or the average for a level that is not known."""
        table = np.array(self.relativities)
        if len(self.axes) == 1:
            # UNKNOWN is −1, which is the last place.
            by_level = np.append(table[self.axes[0].rows], self.average)
            return by_level.take(codes[self.axes[0].factor])
        found: Floats = table.take(self.cells(codes))
        for axis in self.axes:
            found[codes[axis.factor] == UNKNOWN] = self.average
        return found


@dataclass(frozen=True)
class RatingTable:
    """Each factor has a term of its own, and those come first. `cuts` band the numeric terms."""

    base: float
    terms: list[TableTerm]
    cuts: dict[str, list[float]]

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> "RatingTable":
        """The table from its fields."""
        terms = [
            TableTerm(**term | {"axes": [Axis(**axis) for axis in term["axes"]]})
            for term in document["terms"]
        ]
        return cls(document["base"], terms, document["cuts"])

    @property
    def factors(self) -> dict[str, Axis]:
        """What the table rates by."""
        return {term.name: term.axes[0] for term in self.terms if len(term.axes) == 1}

    def codes(self, classes: RiskClasses) -> dict[str, Ints]:
        """Each class's level of each factor, or UNKNOWN."""
        codes = {}
        for name, axis in self.factors.items():
            if name in self.cuts:
                codes[name] = np.searchsorted(self.cuts[name], classes.numeric[name], "right")
            else:
                codes[name] = places_among(axis.levels, classes.factors[name])
        return codes

    def premiums(self, classes: RiskClasses) -> Floats:
        """For all of a policy's units. A level that is not known gets its term's average."""
        codes, premiums = self.codes(classes), np.full(classes.size, self.base)
        for term in self.terms:
            premiums *= term.look_up(codes)
        return premiums if classes.units is None else premiums * classes.units

    def as_fitted(self) -> "RatingTable":
        """With the relativities that the fit gave, and the same base rate."""
        terms = [replace(x, relativities=x.fitted or x.relativities) for x in self.terms]
        return replace(self, terms=terms)

    def as_previous(self, groups: Mapping[str, Mapping[str, list[str]]]) -> PreviousTable:
        """As a later table is set beside it. `groups` is model.groups of the run that made it."""
        return PreviousTable.model_validate(self.document() | {"groups": groups})

    def document(self) -> Document:
        """The `base` and `terms` of `pricing table --json`."""
        return {"base": self.base, "terms": [_term_document(term) for term in self.terms]}


def _term_document(term: TableTerm) -> Document:
    rows: list[Document] = []
    cells = product(*(axis.levels for axis in term.axes))
    for levels, relativity, exposure in zip(cells, term.relativities, term.exposure, strict=True):
        pairs = list(zip(term.axes, levels, strict=True))
        bounds = {axis.factor: axis.bounds[x] for axis, x in pairs if x in axis.bounds}
        rows.append(
            {"levels": {axis.factor: level for axis, level in pairs}}
            | ({"bounds": bounds} if bounds else {})
            | {"relativity": relativity, "exposure": exposure}
        )
    for key, values in (("previous", term.previous), ("fitted", term.fitted)):
        for row, value in zip(rows, values or (), strict=False):
            row[key] = value
    found = {"factors": [axis.factor for axis in term.axes], "average": term.average, "rows": rows}
    return found | ({"reason": term.reason} if term.reason else {})
