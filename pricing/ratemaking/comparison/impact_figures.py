"""The figures of an impact, as they are stored and answered. It loads without NumPy."""

from typing import Literal, Required

from typing_extensions import TypedDict

from pricing.records import documented


@documented
class Moved(TypedDict):
    """The mean premium of some policies, before and after."""

    policies: int
    before: float
    after: float
    change: float


@documented
class MovedLevel(Moved):
    """A level's mean premium."""

    factor: str
    level: str


@documented
class MovedClass(Moved):
    """A class's mean premium."""

    levels: dict[str, str]


Band = TypedDict("Band", {"from": float | None, "to": float | None, "share": float})
"""The share of policies whose change is in a range. None is an open end."""


@documented
class FactorImpact(TypedDict):
    """One entry a level."""

    levels: list[str]
    policies: list[float]
    exposure: list[float]
    total_before: list[float]
    total_after: list[float]


@documented
class OverallImpact(TypedDict, total=False):
    """The change in all, and its spread over the policies."""

    change: float | None
    total_before: float
    total_after: float
    percentiles: dict[str, float]
    share_paying_more: float
    share_paying_less: float
    share_moving_more_than: dict[str, float]
    """By percentage, up or down."""
    distribution: list[Band]


@documented
class RiskTotals(TypedDict):
    """Both tariffs' risk premiums: on the book in force, and on every row of the portfolio."""

    exposure: float
    before: float
    after: float
    portfolio_before: float
    portfolio_after: float


@documented
class Impact(OverallImpact, total=False):
    """What a change of premiums does to a book. Changes are fractions."""

    method: str
    against: str
    """The earlier run's method, or "current" for the premiums that the policies pay now."""
    premium_kind: Literal["gross", "risk"]
    policies: Required[int]
    unpriced_policies: int
    """Left out, because they have no earlier premium."""
    reason: str
    """Why no policy could be compared. The figures are then absent."""
    levels: list[MovedLevel]
    """Those that move most."""
    classes: list[MovedClass]
    factors: dict[str, FactorImpact]
    new_business: OverallImpact
    """Where caps hold renewals: the same risks at the price that no cap holds."""
    risk_premiums: RiskTotals
    """Only against an earlier run."""
