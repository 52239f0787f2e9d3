"""What every kind of answer is made of."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

T = TypeVar("T")

Cell = str | bool | int | float | None

# The default of a field that an answer may lack.
ABSENT: Any = Field(default_factory=lambda: None)


class Shape(BaseModel):
    """Later releases add fields."""

    model_config = ConfigDict(extra="allow")


class Error(Shape):
    """Why a request was refused."""

    detail: str


class Health(Shape):
    """All is well."""

    status: str


class Page(Shape, Generic[T]):
    """Part of a list. `next_offset` is null on the last page."""

    items: list[T]
    next_offset: int | None


class Notice(Shape):
    """A warning, with how many things it concerns, their claim amount and example rows."""

    code: str
    severity: Literal["serious", "notice"]
    message: str
    count: int | None
    amount: float | None
    rows: list[int]
    methods: list[str] = Field(description="Those that it concerns; none means all.")
