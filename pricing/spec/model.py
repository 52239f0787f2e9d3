"""[model]: the terms and the models."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.bases import Basis, names_a_basis
from pricing.spec.values import Names, Section, as_level


class ModelSpec(Section):
    """[model]"""

    factors: Names
    bands: dict[str, Annotated[list[float], Field(min_length=1, max_length=limits.LEVELS)]] = {}
    numeric: Names = []
    base: dict[str, Annotated[str, BeforeValidator(as_level)]] = {}
    frequency: Literal["auto", "logit", "cloglog"] = "auto"
    severity: Literal["gamma", "inverse-gaussian"] = "gamma"
    dispersion: Literal["pearson", "ml"] = "pearson"
    basis: str | list[str | list[str]] = "poly:2"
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
        if "intercept" in self.numeric:
            raise ValueError("a numeric term cannot be called 'intercept'")
        for key, table in (("bands", self.bands), ("base", self.base)):
            for name in table:
                if name not in self.factors:
                    hint = suggestion(name, self.factors)
                    raise ValueError(f"{key} names '{name}', which is not in factors. {hint}")
        for name, breaks in self.bands.items():
            if any(low >= high for low, high in pairwise(breaks)):
                raise ValueError(f"the breaks of bands.{name} must increase")
        return self

    @property
    def bases(self) -> list[Basis]:
        """The basis, or the candidates to choose it from."""
        return _parse_bases(self.basis)


def _parse_bases(basis: str | list[str | list[str]]) -> list[Basis]:
    if isinstance(basis, str):
        return [Basis.parse(basis)]
    terms = [entry for entry in basis if isinstance(entry, str) and not names_a_basis(entry)]
    if len(terms) == len(basis):
        return [Basis.parse(terms)]
    return [Basis.parse(entry) for entry in basis]
