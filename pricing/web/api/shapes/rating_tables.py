"""Rating tables."""

from pricing.web.api.shapes.common import ABSENT, Shape


class TableRow(Shape):
    """A banded factor's `bounds` are from and below; null is an open end."""

    levels: dict[str, str]
    bounds: dict[str, list[float | None]] = ABSENT
    relativity: float
    exposure: float


class TableTerm(Shape):
    """`average` is the relativity of an unknown level, where the spec allows one."""

    factors: list[str]
    average: float
    rows: list[TableRow]


class RatingTable(Shape):
    """A premium is the `base` times one relativity of each term."""

    base: float
    terms: list[TableTerm]
