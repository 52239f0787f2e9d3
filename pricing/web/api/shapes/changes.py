"""How two runs differ."""

from typing import Any

from pricing.web.api.shapes.common import ABSENT, Shape
from pricing.web.api.shapes.runs import RunHeader


class Change(Shape):
    """A value in the earlier run and in the later one."""

    before: Any
    after: Any


class Impact(Shape):
    """Changes are fractions. If no policy could be compared, `reason` says why."""

    method: str
    against: str
    policies: int
    unpriced_policies: int = 0
    reason: str | None = None
    change: float | None = None
    total_before: float | None = None
    total_after: float | None = None
    percentiles: dict[str, float] = ABSENT
    share_moving_more_than: dict[str, float] = ABSENT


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
    impact: dict[str, Impact]
