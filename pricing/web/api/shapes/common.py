"""What every kind of answer is made of."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

Cell = str | bool | int | float | None

# The default of a field that an answer may lack.
ABSENT: Any = Field(default_factory=lambda: None)


class Shape(BaseModel):
    """Later releases add fields."""

    model_config = ConfigDict(extra="allow")


class Error(Shape):
    """Why a request was refused."""

    detail: str


class GiniIndex(Shape):
    """The Gini index of a challenger against a base, in percentage points."""

    index: float
    standard_error: float


class Health(Shape):
    """All is well."""

    status: str
