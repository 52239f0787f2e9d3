"""The kinds of term: each knows its levels, its columns and its penalties."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.regression import penalties
from pricing.estimators.regression.level_design import Pairing
from pricing.estimators.regression.penalties import Penalty
from pricing.portfolio.levels import MISSING
from pricing.spec.model import ModelSpec

# A penalised term with this many levels is left to the frequency.
TOO_MANY_FOR_SEVERITY = 300


@dataclass(frozen=True)
class Term:
    """A factor with no penalty. `levels` has one list for each factor, and `columns` is flat."""

    kind: ClassVar[str] = "factor"

    factors: tuple[str, ...]
    levels: tuple[list[str], ...]
    columns: Ints

    @property
    def name(self) -> str:
        """Its key in a model's summary."""
        return ":".join(self.factors)

    def penalties(self) -> list[Penalty]:
        """A penalised term's columns are consecutive."""
        return []


class Credible(Term):
    """Every level is drawn toward the mean, the more so the fewer its claims."""

    kind = "credibility"

    def penalties(self) -> list[Penalty]:
        return [penalties.shrinkage(int(self.columns[0]), len(self.columns))]


class Ordered(Term):
    """Neighbouring levels are drawn together. An empty value stands outside the order."""

    kind = "smooth"

    def penalties(self) -> list[Penalty]:
        start, size = int(self.columns[0]), len(self.columns)
        if self.levels[0][-1] != MISSING or size == 1:
            return [penalties.differences(start, size)]
        return [penalties.differences(start, size - 1), penalties.shrinkage(start + size - 1, 1)]


@dataclass(frozen=True)
class Place(Term):
    """Nearby levels are drawn together."""

    kind = "place"

    coordinates: Floats

    def penalties(self) -> list[Penalty]:
        return [penalties.neighbourhood(int(self.columns[0]), self.coordinates)]


@dataclass(frozen=True)
class Interaction(Term):
    """A table by two factors, beyond what each does alone.

    `in_order` is how many of each factor's levels have an order, along which the table is smooth.
    """

    kind = "interaction"

    pairing: Pairing
    in_order: tuple[int, ...]

    @property
    def likeness(self) -> list[Floats]:
        """That of its rows, and that of its columns."""
        return list(map(penalties.likeness, self.pairing.shape, self.in_order))

    def penalties(self) -> list[Penalty]:
        if not any(self.in_order):
            return [penalties.shrinkage(int(self.columns[0]), len(self.columns))]
        return [penalties.surface(int(self.columns[0]), *self.likeness)]


def kind_of(name: str, model: ModelSpec) -> str:
    """The kind of term that a spec makes of a factor."""
    if name in model.smooth or name in model.ordered:
        return Ordered.kind
    if name in model.places:
        return Place.kind
    return Credible.kind if model.credibility else Term.kind


def factor_term(kind: str, name: str, columns: dict[str, int], places: Floats) -> Term:
    """`columns` is by level. Only a place has use for `places`."""
    parts = ((name,), (list(columns),), np.array(list(columns.values()), np.intp))
    if kind == Place.kind:
        return Place(*parts, places)
    return {each.kind: each for each in (Term, Credible, Ordered)}[kind](*parts)
