"""A monitoring as tables and sentences."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from pricing.monitoring.results import (
    ActualToExpected,
    Assessment,
    Compared,
    Judged,
    LevelResult,
    Monitoring,
    OutlookStanding,
)
from pricing.notices import counted
from pricing.reporting.listings.listing import NOTHING, Listing, figure, moment

if TYPE_CHECKING:
    from pricing.governance.monitoring.history import ListedMonitoring

_MOVED, _MOST_MOVES = 0.01, 12
_INTERVALS = (
    "Intervals are wide enough for a look every month, and for the error of the tariff's own fit."
)
_RELATIVE = (
    "Ratios are beside the whole book's, as if the level had been put right. Intervals also allow "
    "for the number of levels that are tested."
)
_RATIOS = ["Claims", "Expected", "Ratio in number", "Ratio in amount"]


def verdict_sentence(found: Judged) -> str:
    """The verdict, why, and what to do."""
    return f"Verdict: {found.verdict.value}. {found.finding} {found.advice}"


def scope_sentence(found: Monitoring) -> str:
    """Which rows were set beside which tariff."""
    beside = ", ".join(
        f"{counted(x.rows, 'row')} beside {x.label} ({x.method})" for x in found.tariffs
    )
    when = f", as of {found.as_of}" if found.as_of else ""
    money = f" Amounts are in {found.currency}." if found.currency else ""
    return f"{found.source}{when}: {beside}, with {found.exposure:,.0f} earned policy-years.{money}"


def in_terminal(found: Monitoring) -> Iterator[Listing | str]:
    """Only the levels that are off; the report has them all."""
    yield verdict_sentence(found)
    yield scope_sentence(found)
    yield totals(found)
    if found.covers:
        yield by_cover(found)
    if found.periods:
        yield by_period(found)
    if flagged := [x for x in found.levels + found.tenths if x.flagged]:
        yield by_level("Levels that are off", flagged)
    yield mix(found)
    if found.outlook:
        yield Listing("The year so far", [], [], note=outlook_sentence(found.outlook))


def totals(found: Assessment) -> Listing:
    """Counts and amounts, of the whole extract."""
    rows = [
        [name, figure(x.actual, ",.0f"), figure(x.expected, ",.0f"), _ratio(x)]
        for name, x in (("Number of claims", found.counts), ("Amount", found.amounts))
    ]
    note = (
        "Expected is what should have emerged by now, before any loading; amounts are after any "
        f"cap. The risk premiums earned are {found.risk_premium:,.0f}. {_INTERVALS}"
    )
    headings = ["", "Actual", "Expected", "Ratio (interval)"]
    return Listing("Actual against expected", headings, rows, note=note)


def by_cover(found: Monitoring) -> Listing:
    """Each cover has a verdict of its own."""
    rows = [[name, x.verdict.value, *_cells(x)] for name, x in found.covers.items()]
    return Listing("By cover", ["Cover", "Verdict", *_RATIOS], rows, labels=2)


def by_period(found: Assessment) -> Listing:
    """Each month or period by itself."""
    rows = [[x.period, figure(x.exposure, ",.0f"), *_cells(x)] for x in found.periods]
    return Listing(f"By {found.periods_by}", ["", "Policy-years", *_RATIOS], rows)


def by_level(title: str, levels: Sequence[LevelResult]) -> Listing:
    """Those that are flagged stand out."""
    rows = [[_named(x.cover, x.factor), x.level, *_cells(x)] for x in levels]
    marked = [at for at, x in enumerate(levels) if x.flagged]
    return Listing(title, ["Factor", "Level", *_RATIOS], rows, 2, _RELATIVE, marked)


def mix(found: Assessment) -> Listing:
    """The levels that the tariff lacks, and then those whose share has moved most."""
    moved = [x for x in found.mix if not x.known or abs(x.now - x.fitted) >= _MOVED]
    moved.sort(key=lambda x: (x.known, -abs(x.now - x.fitted)))
    rows = [
        [_named(x.cover, x.factor), x.level]
        + [figure(x.fitted, ".1%") if x.known else "not in the tariff", figure(x.now, ".1%")]
        for x in moved[:_MOST_MOVES]
    ]
    note = "Shares of the exposure. A change in the mix alone is no fault of the tariff."
    if len(moved) > _MOST_MOVES:
        note += f" {len(moved) - _MOST_MOVES:,} more have moved by a point, or are new."
    if not rows:
        note = "No level's share of the exposure has moved by as much as a point."
    return Listing("Change in the mix", ["Factor", "Level", "In the fit", "Now"], rows, 2, note)


def outlook_sentence(found: OutlookStanding) -> str:
    """Where the year stands."""
    said = (
        f"The outlook expected {found.expected:,.0f} for a year of the book then in force, "
        f"and put its quantile at {found.quantile:,.0f}. At the rate so far that book's year comes "
        f"to {found.at_this_rate:,.0f}, {_among_years(found.at_this_rate_percentile)}."
    )
    if found.share_of_year > 0.995:
        return said
    return (
        f"{said} But only {found.share_of_year:.0%} of its claims should have emerged: if the rest "
        f"go as expected, it comes to {found.projected:,.0f}, "
        f"{_among_years(found.projected_percentile)}."
    )


def _among_years(percentile: float) -> str:
    share = "over 99.9%" if percentile > 99.9 else f"{percentile:.{int(not 1 < percentile < 99)}f}%"
    return f"more than in {share} of the years that it foresaw"


def look_back(found: "ListedMonitoring") -> Iterator[str]:
    """How an earlier tariff did, for the review of the next."""
    if (summary := found.summary) is None:
        return
    when = f"as of {found.as_of}" if found.as_of else f"on {found.created_at.date()}"
    yield (
        f"{found.label} was monitored {when}, on {summary.exposure:,.0f} earned policy-years. "
        f"The verdict was {summary.verdict.value}. {summary.finding}"
    )
    yield (
        f"Its actual ÷ expected claims were {_ratio(summary.counts)} in number, and "
        f"{_ratio(summary.amounts)} in amount."
    )
    if summary.outlook:
        yield outlook_sentence(summary.outlook)


def monitorings(found: Sequence["ListedMonitoring"], title: str = "") -> Listing:
    """One row a look."""
    rows = []
    for row in found:
        summary = row.summary
        ratios = (summary.counts.ratio, summary.amounts.ratio) if summary else (None, None)
        rows.append(
            [str(row.monitoring), row.label or row.tariff, moment(row.created_at)]
            + [str(row.as_of or NOTHING), summary.verdict.value if summary else row.status]
            + [figure(ratio) for ratio in ratios]
        )
    headings = ["Id", "Tariff", "Made", "As of", "Verdict", *_RATIOS[2:]]
    failures = [f"{row.monitoring} failed: {row.error}" for row in found if row.error]
    return Listing(title, headings, rows, 5, " · ".join(failures))


def _named(cover: str | None, factor: str) -> str:
    return f"{cover}: {factor}" if cover else factor


def _cells(found: Compared) -> list[str]:
    counts = found.counts
    numbers = [figure(counts.actual, ",.0f"), figure(counts.expected, ",.1f")]
    return [*numbers, _ratio(counts), _ratio(found.amounts)]


def _ratio(found: ActualToExpected) -> str:
    high = "over 99" if found.high > 99 else f"{found.high:.2f}"
    return f"{found.ratio:,.2f} ({found.low:.2f} to {high})"
