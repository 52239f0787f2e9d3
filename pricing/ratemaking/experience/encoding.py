"""From levels to design columns. This is stored with a run, and prices its quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.estimators.arrays import Flags, Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.level_design import NO_COLUMN, LevelDesign, Levels, Pairing
from pricing.portfolio.classes import RiskClasses, places_among
from pricing.portfolio.levels import MISSING, Coded
from pricing.portfolio.scales import Scale, band_names
from pricing.ratemaking.experience.terms import Interaction, Ordered, Term, factor_term
from pricing.records import Document
from pricing.spec.model import ModelSpec

_FAR_UNITS = 2


@dataclass(frozen=True)
class Encoding:
    """The design column of every known level and numeric term; a base level has none.

    `by_levels` chooses the design that suits very many classes. `kinds` names the penalised
    factors, `pairs` the spec's interactions, and `coarse` the wider band of each level of a
    smooth factor in them. Version 0.1.0 stored nothing from `by_levels` on. With data.units,
    `units` has the least, the typical and the most that a fitted policy had.
    """

    columns: list[str]
    factors: dict[str, dict[str, int]]
    numeric: dict[str, int]
    numeric_ranges: dict[str, list[float]]
    numeric_origins: dict[str, float]
    by_levels: bool = False
    kinds: dict[str, str] = field(default_factory=dict)
    scales: dict[str, Document] = field(default_factory=dict)
    places: dict[str, list[list[float] | None]] = field(default_factory=dict)
    coarse: dict[str, list[int]] = field(default_factory=dict)
    pairs: list[list[str]] = field(default_factory=list)
    units: list[float] | None = None

    @property
    def typical_units(self) -> float:
        """Those of the policy that the models describe."""
        return self.units[1] if self.units else 1.0

    @property
    def usual_units(self) -> tuple[float, float] | None:
        """The range outside which a quoted policy's units are probably a mistake."""
        return (self.units[0] / _FAR_UNITS, self.units[2] * _FAR_UNITS) if self.units else None

    def recognise(self, classes: RiskClasses) -> tuple[RiskClasses, dict[str, Flags]]:
        """New classes in this spelling, and by factor which of them have an unknown level.

        An unknown level is given a known one's place; its price must not be used.
        """
        factors, unknown = {}, {}
        for name in filter(classes.factors.__contains__, self.factors):
            known = list(self.factors[name])
            codes = places_among(known, classes.factors[name])
            factors[name], unknown[name] = Coded(known, np.maximum(codes, 0)), codes < 0
        return replace(classes, factors=factors, typical_units=self.typical_units), unknown

    def design(self, classes: RiskClasses) -> Design:
        """The design of classes whose levels are all known."""
        design = self.level_design(classes)
        return design if self.by_levels else Design(design.matrix)

    def level_design(self, classes: RiskClasses) -> LevelDesign:
        """The same, with one term for each factor in its order, and then each interaction."""
        terms = []
        for name, column_of in self.factors.items():
            codes = places_among(list(column_of), classes.factors[name])
            terms.append(Levels(codes, np.fromiter(column_of.values(), np.intp)))
        numeric = {
            column: classes.numeric[name] - self.numeric_origins[name]
            for name, column in self.numeric.items()
            if column != NO_COLUMN
        }
        pairings = [self.pairing(*pair) for pair in self.pairs]
        main = len(self.columns) - sum(int(np.prod(pairing.shape)) for pairing in pairings)
        return LevelDesign(classes.size, main, terms, numeric).paired(pairings)

    def scales_of(self, model: ModelSpec) -> dict[str, Scale]:
        """How each column of numbers is cut into levels."""
        given = {name: Scale(breaks, band_names(breaks)) for name, breaks in model.bands.items()}
        return given | {name: Scale(**scale) for name, scale in self.scales.items()}

    def terms(self, found: Sequence[Pairing] = ()) -> list[Term]:
        """Those of the design, and then the interactions that a model `found` for itself."""
        terms = [
            factor_term(self.kinds.get(name, Term.kind), name, columns, self._coordinates(name))
            for name, columns in self.factors.items()
        ]
        given = [self.pairing(*pair) for pair in self.pairs]
        start = len(self.columns) - sum(int(np.prod(pairing.shape)) for pairing in given)
        return [*terms, *self.interactions([*given, *found], start)]

    def interactions(
        self, pairings: Sequence[Pairing], start: int | None = None
    ) -> list[Interaction]:
        """Their columns follow one another, from `start` or else after the design's own."""
        terms, names = [], list(self.factors)
        start = len(self.columns) if start is None else start
        for pairing in pairings:
            factors = (names[pairing.first], names[pairing.second])
            levels = tuple(map(self.coarse_levels, factors))
            in_order = tuple(
                len(own) - (MISSING in own) if self.kinds.get(name) == Ordered.kind else 0
                for name, own in zip(factors, levels, strict=True)
            )
            columns = start + np.arange(np.prod(pairing.shape))
            terms.append(Interaction(factors, levels, columns, pairing, in_order))
            start += len(columns)
        return terms

    def pairing(self, first: str, second: str) -> Pairing:
        """The interaction of two factors."""
        names = list(self.factors)
        maps = (np.array(self.coarse.get(x, range(len(self.factors[x])))) for x in (first, second))
        return Pairing(names.index(first), names.index(second), *maps)

    def pair_columns(self, pairings: Sequence[Pairing]) -> list[str]:
        """The names of the columns that these interactions add."""
        names = list(self.factors)
        return [
            f"{names[pairing.first]}={row}:{names[pairing.second]}={column}"
            for pairing in pairings
            for row in self.coarse_levels(names[pairing.first])
            for column in self.coarse_levels(names[pairing.second])
        ]

    def coarse_scale(self, name: str) -> Scale | None:
        """The wider bands that a smooth factor has in an interaction, if it has any."""
        if name not in self.coarse:
            return None
        cuts, bands = self.scales[name]["cuts"], self.coarse[name]
        cuts = [cut for at, cut in enumerate(cuts) if bands[at + 1] != bands[at]]
        return Scale(cuts, band_names(cuts)) if cuts else None

    def coarse_levels(self, name: str) -> list[str]:
        """The levels that a factor has in an interaction."""
        if (scale := self.coarse_scale(name)) is None:
            return list(self.factors[name])
        return scale.labels + [MISSING] * (MISSING in self.factors[name])

    def _coordinates(self, name: str) -> Floats:
        return np.array([place or [np.nan, np.nan] for place in self.places.get(name, [])])

    def columns_by_term(self) -> dict[str, list[int]]:
        """The columns of each factor and numeric term that has any."""
        used = {name: set(column_of.values()) for name, column_of in self.factors.items()}
        used |= {name: {column} for name, column in self.numeric.items()}
        return {name: sorted(at - {NO_COLUMN}) for name, at in used.items() if at != {NO_COLUMN}}

    def keeping(self, kept: Flags) -> "Encoding":
        """The encoding without some columns."""
        moved = [*np.where(kept, np.cumsum(kept) - 1, NO_COLUMN).tolist(), NO_COLUMN]
        return replace(
            self,
            columns=[name for name, keep in zip(self.columns, kept, strict=True) if keep],
            factors={
                name: {level: moved[column] for level, column in column_of.items()}
                for name, column_of in self.factors.items()
            },
            numeric={name: moved[column] for name, column in self.numeric.items()},
        )
