"""How two runs differ."""

from typing import Any, Literal

from pydantic import Field

from pricing.web.api.shapes.common import ABSENT, Cell, Shape
from pricing.web.api.shapes.rating_tables import RatingTable
from pricing.web.api.shapes.runs import RunHeader


class Change(Shape):
    """A value in the earlier run and in the later one."""

    before: Any
    after: Any


class _Moved(Shape):
    policies: int
    before: float
    after: float
    change: float


class MovedLevel(_Moved):
    """A level's mean premium."""

    factor: str
    level: str


class MovedClass(_Moved):
    """A class's mean premium."""

    levels: dict[str, Cell]


class Band(Shape):
    """The share of policies whose change is in a range. Null is an open end."""

    from_: float | None = Field(alias="from")
    to: float | None
    share: float


class FactorImpact(Shape):
    """One entry a level."""

    levels: list[str]
    policies: list[float]
    exposure: list[float]
    total_before: list[float]
    total_after: list[float]


class Impact(Shape):
    """Changes are fractions. If no policy could be compared, `reason` says why."""

    method: str
    against: str
    premium_kind: Literal["gross", "risk"] = ABSENT
    policies: int
    unpriced_policies: int = 0
    reason: str = ABSENT
    change: float | None = None
    total_before: float = ABSENT
    total_after: float = ABSENT
    percentiles: dict[str, float] = ABSENT
    share_paying_more: float = ABSENT
    share_paying_less: float = ABSENT
    share_moving_more_than: dict[str, float] = ABSENT
    distribution: list[Band] = ABSENT
    levels: list[MovedLevel] = ABSENT
    classes: list[MovedClass] = ABSENT
    factors: dict[str, FactorImpact] = ABSENT


class Changes(Shape):
    """The spec keys that differ, and the data of both runs."""

    spec: dict[str, Change]
    same_portfolio: bool
    portfolio: dict[str, Change]


class Difference(Changes):
    """`impact` is by method of the later run."""

    before: RunHeader
    after: RunHeader
    total: Change
    recommended: Change
    methods: dict[str, dict[str, Change]]
    coefficients: dict[str, dict[str, Change]]
    relativities: dict[Literal["before", "after"], RatingTable | None]
    impact: dict[str, Impact]
