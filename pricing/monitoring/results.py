"""What monitoring finds. These fields are the JSON of `pricing monitor`, and a stored format."""

from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from typing import Literal

from pricing.notices import Notice
from pricing.records import Record


class Verdict(StrEnum):
    """What the new claims say of a tariff, from the least to the most pressing."""

    TOO_EARLY = "too-early"
    HOLD = "hold"
    REBASE = "rebase"
    REFIT = "refit"


@dataclass(frozen=True, kw_only=True)
class ActualToExpected(Record):
    """Claims so far beside those that the tariff expected to have emerged."""

    actual: float
    expected: float
    ratio: float
    """Actual ÷ expected."""
    low: float
    high: float
    """The interval of the true ratio. It allows for monthly looks and for the tariff's error."""


@dataclass(frozen=True, kw_only=True)
class Compared(Record):
    """Some rows of the extract."""

    exposure: float
    """Earned policy-years."""
    counts: ActualToExpected
    """Claims, or claimants where the tariff's model counts those."""
    amounts: ActualToExpected
    """As the tariff's model sees them: after any cap, and with no net recoveries."""


@dataclass(frozen=True, kw_only=True)
class PeriodResult(Compared):
    """A month, or one of the extract's own periods."""

    period: str


@dataclass(frozen=True, kw_only=True)
class LevelResult(Compared):
    """A level or a tenth of premium. What it expects is scaled by the whole book's ratio."""

    cover: str | None
    factor: str
    level: str
    is_wider_band: bool
    """Whether it joins several of a smooth factor's own bands, which are listed too."""
    flagged: bool
    """Whether it is further off than chance allows among so many levels."""
    measure: Literal["counts", "amounts"]
    """What `ratio` is of: the counts, unless only the amounts are flagged."""
    ratio: float


@dataclass(frozen=True, kw_only=True)
class MixChange(Record):
    """A level's share of the exposure."""

    cover: str | None
    factor: str
    level: str
    fitted: float
    """In the experience that the tariff was fitted to."""
    now: float
    known: bool
    """False for a level that the tariff lacks. Its rows are left out of the comparison."""


@dataclass(frozen=True, kw_only=True)
class OutlookStanding(Record):
    """Where the year stands in the outlook of the book that was approved, large claims included."""

    expected: float
    quantile: float
    share_of_year: float
    """The claims expected so far, over those of the book's year; at most 1."""
    projected: float
    """The year's claims, if the rest of it goes as expected."""
    projected_percentile: float
    at_this_rate: float
    """The year's claims, if the rest of it goes as it has so far."""
    at_this_rate_percentile: float


@dataclass(frozen=True, kw_only=True)
class Judged(Compared):
    """The verdict on one cover or on all."""

    verdict: Verdict
    factor: float | None
    """What to multiply the risk premiums by, if their level is off."""
    finding: str
    advice: str


@dataclass(frozen=True, kw_only=True)
class Summary(Judged):
    """The head of a monitoring."""

    outlook: OutlookStanding | None


@dataclass(frozen=True, kw_only=True)
class Assessment(Judged):
    """A verdict with its evidence."""

    risk_premium: float
    """What the tariff's risk premiums come to on the earned exposure."""
    periods_by: Literal["month of loss", "month of start", "period"] | None
    periods: list[PeriodResult]
    levels: list[LevelResult]
    tenths: list[LevelResult]
    """Tenths of the exposure, from the lowest risk premium to the highest."""
    mix: list[MixChange]


@dataclass(frozen=True, kw_only=True)
class MonitoredTariff(Record):
    """A tariff, and how many rows were set beside it."""

    run: int | None
    label: str
    method: str
    rows: int


@dataclass(frozen=True, kw_only=True)
class Monitoring(Assessment):
    """A later extract beside what its tariff expected."""

    source: str
    as_of: date | None
    """The day of the extract, if it is known."""
    currency: str | None
    tariffs: list[MonitoredTariff]
    """The latest last."""
    outlook: OutlookStanding | None
    """Of the latest tariff. A run from before version 0.3 has none."""
    covers: dict[str, Assessment] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def summary(self) -> Summary:
        """What lists, reviews and the webhook show."""
        return Summary(**{name: getattr(self, name) for name in Summary.__dataclass_fields__})
