"""data.where and data.claims_where: the values, or the bounds, that a row must have."""

from datetime import date
from math import inf
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_serializer,
    model_validator,
)

from pricing.spec.values import Section, Text, as_day, as_level


def _as_cells(given: Any) -> Any:
    """One value or several, each as a file would show it."""
    return [
        str(value).upper() if isinstance(value, bool | date) else as_level(value)
        for value in (given if isinstance(given, list | tuple) else [given])
    ]


Cells = Annotated[list[str], BeforeValidator(_as_cells)]


class Bounds(Section):
    """Keeps the rows whose number or date is above one value, or below another, and not equal."""

    above: float | date | None = None
    below: float | date | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and not (given and given.keys() <= {"above", "below"}):
            raise ValueError("give a value, a list, or above and below, as { above = 0 }")
        return given

    @field_validator("above", "below", mode="before")
    @classmethod
    def _number_or_day(cls, given: Any) -> Any:
        if isinstance(given, bool | list | dict):
            raise ValueError("give a number, or a date such as 2026-09-30")
        return as_day(given)

    @model_validator(mode="after")
    def _leave_room(self) -> Self:
        above, below = self.limits
        if len({isinstance(x, date) for x in (self.above, self.below) if x is not None}) != 1:
            raise ValueError("above and below must both be numbers, or both dates")
        if above >= below:
            raise ValueError(f"nothing is above {self.above} and also below {self.below}")
        return self

    @model_serializer
    def _as_given(self) -> dict[str, float | str]:
        return {key: str(x) if isinstance(x, date) else x for key, x in self if x is not None}

    @property
    def limits(self) -> tuple[float, float]:
        """Both as numbers, a date as by `date.toordinal`; infinite where one is not given."""
        above, below = (x.toordinal() if isinstance(x, date) else x for _, x in self)
        return -inf if above is None else above, inf if below is None else below

    @property
    def are_dates(self) -> bool:
        """Whether the column is read as dates."""
        return isinstance(self.above or self.below, date)


Filter = dict[
    Text,
    Annotated[
        Annotated[Cells, Field(min_length=1), Tag("[cells]")] | Annotated[Bounds, Tag("[table]")],
        Discriminator(lambda given: "[table]" if isinstance(given, dict | Bounds) else "[cells]"),
    ],
]
