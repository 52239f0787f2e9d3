"""Warnings that are kept with a portfolio or a run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pricing.records import Record

EXAMPLE_ROWS = 10

# A premium may be wrong, and someone has to decide. Every other code is routine.
SERIOUS = frozenset(
    {
        "bands-as-dates",
        "changed-take-up",
        "claims-in-no-cover",
        "codes-as-numbers",
        "cover-not-held",
        "dominant-claim",
        "doubtful-holding",
        "erased-number",
        "forecast-date",
        "guessed-order",
        "implausible-claims",
        "income-shortfall",
        "incomplete-year",
        "large-excess",
        "long-exposure",
        "lost-zeros",
        "material-exclusion",
        "negative-loading",
        "not-converged",
        "nothing-held",
        "off-balance",
        "other-source",
        "outcome-factor",
        "outlying-value",
        "overlapping-rows",
        "period-as-factor",
        "placeholder",
        "poor-calibration",
        "premium-not-annual",
        "repeated-claims",
        "repeated-key",
        "replaced-filter",
        "revoked-tariff",
        "selection-out-of-order",
        "short-period",
        "shorter-data",
        "swapped-dates",
        "thin-cover",
        "uncapped-renewals",
        "uncertain-development",
        "unchanged-data",
        "undated-extract",
        "unearned-exposure",
        "unheld-relativities",
        "unknown-dispersion",
        "unused-as-of",
        "unused-caps",
        "worse-than-flat",
        "wrong-unit",
    }
)


@dataclass(frozen=True)
class Notice(Record):
    """A warning, with how many things it concerns, their claim amount and example rows.

    `methods` are those that it concerns; none means all.
    """

    code: str
    message: str
    count: int | None = None
    amount: float | None = None
    rows: list[int] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    severity: Literal["serious", "notice"] = field(default="notice", kw_only=True)

    def __post_init__(self) -> None:
        # It follows from the code, so warnings that were stored without one have it too.
        object.__setattr__(self, "severity", "serious" if self.code in SERIOUS else "notice")

    @classmethod
    def stored(cls, document: Mapping[str, Any]) -> "Notice":
        """A warning from its JSON."""
        return cls(**{key: value for key, value in document.items() if key != "severity"})


def of_cover(cover: str, notices: Iterable[Notice]) -> list[Notice]:
    """A cover's warnings as those of the whole run, which say whose they are."""
    return [replace(x, message=_opening(cover) + x.message) for x in notices]


def about_cover(cover: str, notices: Iterable[Notice]) -> list[Notice]:
    """Those of a run's warnings that `of_cover` made, as they were before."""
    own = (x for x in notices if x.message.startswith(_opening(cover)))
    return [replace(x, message=x.message.removeprefix(_opening(cover))) for x in own]


def _opening(cover: str) -> str:
    return f"Cover {cover}: " if cover else ""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """'1 policy', '2,340 policies'."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(names: list[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
