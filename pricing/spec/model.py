"""[model]: the terms and the models."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.curves.bases import Basis, names_a_basis
from pricing.spec.values import Level, Levels, Names, Section, Text, as_level

_EXCLUSIVE = (
    ("smooth", "ordered"),
    ("smooth", "places"),
    ("smooth", "groups"),
    ("ordered", "places"),
    ("ordered", "bands"),
    ("places", "bands"),
    ("groups", "bands"),
)

Pair = Annotated[list[Text], Field(min_length=2, max_length=2)]


class ModelSpec(Section):
    """[model]: the rating terms, and how claims are modelled on them."""

    factors: Names
    bands: dict[str, Annotated[list[float], Field(min_length=1, max_length=limits.LEVELS)]] = {}
    numeric: Names = []
    base: dict[str, Level] = {}
    smooth: Names = []
    ordered: dict[str, Annotated[Levels, Field(max_length=limits.LEVELS)]] = {}
    places: dict[str, Pair] = {}
    groups: dict[str, dict[Annotated[Text, BeforeValidator(as_level)], Levels]] = {}
    interactions: Literal["auto"] | list[Pair] = []
    credibility: bool = False
    frequency: Literal["auto", "logit", "cloglog", "poisson", "tweedie"] = "auto"
    severity: Literal["gamma", "inverse-gaussian"] = "gamma"
    dispersion: Literal["pearson", "ml"] = "pearson"
    basis: str | list[str | list[str]] = "auto"
    min_claims: Annotated[int, Field(ge=1)] = 5

    @field_validator("basis")
    @classmethod
    def _known_bases(cls, basis: str | list[str | list[str]]) -> str | list[str | list[str]]:
        try:
            if len(_parse_bases(basis)) > limits.BASIS_CANDIDATES:
                raise ValueError(f"at most {limits.BASIS_CANDIDATES} candidates are compared")
        except InputError as error:
            raise ValueError(str(error)) from None
        return basis

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = self.factors + self.numeric
        if len(names) > limits.FACTORS:
            raise ValueError(
                f"{len(names)} factors and numeric terms; the limit is {limits.FACTORS}"
            )
        folded = [name.strip().casefold() for name in names]
        if repeated := [name for name in folded if folded.count(name) > 1]:
            raise ValueError(f"'{repeated[0]}' is listed twice in factors and numeric")
        if self.frequency == "tweedie" and self.severity != "gamma":
            raise ValueError('frequency = "tweedie" has gamma claims; leave severity out')
        if "intercept" in self.numeric:
            raise ValueError("a numeric term cannot be called 'intercept'")
        for key in ("bands", "base", "smooth", "ordered", "places", "groups"):
            self.require_factors(key, getattr(self, key))
        for name, breaks in self.bands.items():
            if any(low >= high for low, high in pairwise(breaks)):
                raise ValueError(f"the breaks of bands.{name} must increase")
        return self

    @model_validator(mode="after")
    def _one_kind_of_term(self) -> Self:
        for first, second in _EXCLUSIVE:
            for name in getattr(self, first):
                if name in getattr(self, second):
                    raise ValueError(f"'{name}' is in both {first} and {second}; choose one")
        listings = {f"ordered.{name}": levels for name, levels in self.ordered.items()}
        for name, groups in self.groups.items():
            listings[f"groups.{name}"] = [level for levels in groups.values() for level in levels]
        for key, levels in listings.items():
            level, uses = Counter(x.strip().casefold() for x in levels or [""]).most_common(1)[0]
            if uses > 1:
                raise ValueError(f"{key} lists '{level}' twice")
        searched = combinations(self.factors, 2) if self.interactions == "auto" else []
        for name in map(":".join, [*self.pairs, *searched]):
            if name in self.factors or name in self.numeric:
                raise ValueError(f"'{name}' is also the name of an interaction; rename the column")
        for at, pair in enumerate(self.pairs):
            self.require_factors("interactions", pair)
            if pair[0] == pair[1] or set(pair) in map(set, self.pairs[:at]):
                raise ValueError(f"interactions repeats '{pair[0]}' with '{pair[1]}'")
        return self

    def require_factors(self, key: str, names: Iterable[str]) -> None:
        """Refuse a key that names something other than a listed factor."""
        for name in names:
            if name not in self.factors:
                hint = suggestion(name, self.factors)
                raise ValueError(f"{key} names '{name}', which is not in factors. {hint}")

    @property
    def pairs(self) -> list[list[str]]:
        """The interactions that are given, not searched for."""
        return [] if self.interactions == "auto" else self.interactions

    @property
    def banded(self) -> list[str]:
        """The factors whose numbers are cut into levels."""
        return [name for name in self.factors if name in self.bands or name in self.smooth]

    @property
    def coordinates(self) -> list[str]:
        """The columns that locate the levels of places. Fitting needs them; quoting does not."""
        return [column for pair in self.places.values() for column in pair]

    @property
    def penalised(self) -> bool:
        """Whether any term is fitted under a penalty."""
        return any([self.smooth, self.ordered, self.places, self.interactions, self.credibility])

    @property
    def bases(self) -> list[Basis]:
        """The basis, or the candidates to choose it from."""
        return _parse_bases(self.basis)


def _parse_bases(basis: str | list[str | list[str]]) -> list[Basis]:
    if isinstance(basis, str):
        return [Basis.parse("poly:2" if basis == "auto" else basis)]
    terms = [entry for entry in basis if isinstance(entry, str) and not names_a_basis(entry)]
    if len(terms) == len(basis):
        return [Basis.parse(terms)]
    return [Basis.parse(entry) for entry in basis]
