"""[table] and [commercial]: the form in which a tariff is filed, and what is added to sell it."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pricing.spec.values import Level, Names, Section, Text, as_level

Money = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, lt=1)]

# What `init` and the form suggest for commercial.max_scale.
PROPOSED_MAX_SCALE = 1.1


Relativities = dict[str, dict[Level, Annotated[float, Field(ge=1e-6, le=1e6)]]]
Reason = Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]*$")]


def _as_reference(given: Any) -> Any:
    """A run may be given by its id, and in Python a file by its Path."""
    return os.fspath(given) if isinstance(given, os.PathLike) else as_level(given)


def names_a_file(previous: str) -> bool:
    """Whether table.previous is a path, and not a run or an upload."""
    return previous.lower().endswith((".csv", ".json", ".xlsx"))


class TableSpec(Section):
    """[table]: a base rate and relativities that follow one method."""

    source: Text = "blend"
    unrated: Names = []
    fixed: Relativities = {}
    increasing: Names = []
    decreasing: Names = []
    decimals: Annotated[int, Field(ge=1, le=10)] = 4
    unknown: Literal["error", "average"] = "error"
    previous: Annotated[Text, BeforeValidator(_as_reference)] | None = None
    max_move: Annotated[float, Field(ge=0, le=10)] | None = None
    selected: Relativities = {}
    reasons: dict[str, Reason] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        clashes = [
            ("unrated", other) for other in ("fixed", "selected", "increasing", "decreasing")
        ]
        for first, second in [*clashes, ("increasing", "decreasing")]:
            for name in getattr(self, first):
                if name in getattr(self, second):
                    raise ValueError(
                        f"table.{first} and table.{second} contradict each other on '{name}'"
                    )
        for key, given in (("fixed", self.fixed), ("selected", self.selected)):
            for name, relativities in given.items():
                for level, relativity in relativities.items():
                    if round(relativity, self.decimals) != relativity:
                        raise ValueError(
                            f"table.{key} gives '{name}' = {level} the relativity {relativity}, "
                            f"which cannot be printed with table.decimals = {self.decimals}"
                        )
        return self


class CommercialSpec(Section):
    """[commercial]: the costs and limits that turn risk premiums into gross ones."""

    fee: Money = 0.0
    claims_handling: Share = 0.0
    commission: Share = 0.0
    expenses: Share = 0.0
    profit: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    minimum: Money = 0.0
    max_rise: Annotated[float, Field(ge=0, le=10)] | None = None
    max_fall: Share | None = None
    max_scale: Annotated[float, Field(ge=1, le=100)] | None = None
    renewal_ceiling: bool = False
    round: Annotated[float, Field(ge=1e-8, le=1e9)] = 0.01

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.retained < 1e-9:
            raise ValueError(
                "commission, expenses and profit are shares of the gross premium, so together "
                "they must be below 1"
            )
        return self

    @property
    def retained(self) -> float:
        """The share of the gross premium that is left for the risk premium and the fee."""
        return 1 - self.commission - self.expenses - self.profit

    @property
    def caps(self) -> bool:
        """Whether a renewal is held near its current premium."""
        return self.max_rise is not None or self.max_fall is not None
