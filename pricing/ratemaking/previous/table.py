"""A previous rating table, in the form of `pricing table --json`. A run stores this form."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from pricing.portfolio.classes import level_key
from pricing.spec.values import Level, Text
from pricing.text import loose_name

LEAST_RELATIVITY, GREATEST_RELATIVITY = 1e-10, 1e12

Bounds = tuple[float | None, float | None]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class PreviousRow(_Part):
    """One relativity. By factor, `bounds` has where a band starts and what it stays below."""

    levels: dict[str, Level]
    bounds: dict[str, Bounds] = {}
    relativity: Annotated[float, Field(ge=LEAST_RELATIVITY, le=GREATEST_RELATIVITY)]


class PreviousTerm(_Part):
    """A factor, or a pair of them."""

    factors: Annotated[list[Text], Field(min_length=1, max_length=2)]
    rows: Annotated[list[PreviousRow], Field(min_length=1)]

    @model_validator(mode="after")
    def _one_row_a_level(self) -> Self:
        seen: dict[tuple[str, ...], float] = {}
        for row in self.rows:
            if row.levels.keys() != set(self.factors):
                raise ValueError(f"each row of '{self.name}' needs one level of each factor")
            key = tuple(level_key(row.levels[factor]) for factor in self.factors)
            if seen.setdefault(key, row.relativity) != row.relativity:
                levels = ", ".join(row.levels.values())
                raise ValueError(f"'{self.name}' = {levels} has two relativities")
        return self

    @property
    def name(self) -> str:
        """Its factors, as in "age:sex"."""
        return ":".join(self.factors)


class PreviousTable(_Part):
    """`groups` has, by factor, the levels that stand for several of a policy's."""

    terms: list[PreviousTerm]
    groups: dict[str, dict[str, list[Level]]] = {}

    @model_validator(mode="after")
    def _one_term_a_factor(self) -> Self:
        for term in self.terms:
            if self.term(term.factors) is not term:
                raise ValueError(f"'{term.name}' is listed twice")
        return self

    def term(self, factors: list[str]) -> PreviousTerm | None:
        """The term of these factors, in either order and whatever their case and spacing."""
        wanted = sorted(map(loose_name, factors))
        alike = [x for x in self.terms if sorted(map(loose_name, x.factors)) == wanted]
        exact = [x for x in alike if sorted(x.factors) == sorted(factors)]
        return next(iter(exact or alike), None)
