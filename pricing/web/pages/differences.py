"""What the page that compares two runs shows of how they differ."""

from dataclasses import dataclass, replace

from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.summing import cover_method
from pricing.records import Document
from pricing.reporting.drawing import Chart
from pricing.reporting.listings import changes
from pricing.reporting.listings.listing import Listing, figure, rate
from pricing.reporting.overlays import overlays
from pricing.reporting.paper.subject import Subject
from pricing.store.database import Database
from pricing.store.results import load_digest, load_findings
from pricing.store.runs import find_run
from pricing.store.tables.runs import RunRow
from pricing.web.pages.old_digests import digest_under_way

_MOST_CHARTS = 9


@dataclass(frozen=True)
class TermChange:
    """A term whose relativities differ. Those that move least, and pairs, have no chart."""

    name: str
    chart: Chart | None
    listing: Listing


@dataclass(frozen=True)
class Relativities:
    """Of one cover. `remarks` say what is the same, and what only one run has."""

    cover: str
    terms: list[TermChange]
    remarks: list[str]


def differing_inputs(found: Document, sides: list[str]) -> list[Listing]:
    """The keys of the spec and the figures of the data that differ."""
    figures = {key: x for key, x in found["portfolio"].items() if x["before"] != x["after"]}
    data = changes.data_changes(figures, sides, found["same_portfolio"])
    if not (figures or data.note):
        data = replace(data, note="The portfolios differ, but not in their totals.")
    return [changes.spec_changes(found["spec"], sides), data]


def differing_relativities(
    database: Database, runs: tuple[RunRow, RunRow], methods: tuple[str, str]
) -> list[Relativities] | None:
    """None while a large run of version 0.1.0 is being read."""
    subjects = [_subjects(database, *pair) for pair in zip(runs, methods, strict=True)]
    if (before := subjects[0]) is None or (after := subjects[1]) is None:
        return None
    sides, found = [run.label for run in runs], []
    for cover in after | before:
        if cover in before and cover in after:
            charts = max(_MOST_CHARTS // len(after), 3)
            found.append(_of_cover(cover, before[cover], after[cover], sides, charts))
        elif cover:
            found.append(Relativities(cover, [], [f"Only {sides[cover in after]} has this cover."]))
    return found


def _of_cover(
    cover: str, before: Subject, after: Subject, sides: list[str], charts: int
) -> Relativities:
    both, gone, new = overlays(before, after)
    moved = [overlay for overlay in both if overlay.moved.any()]
    drawn = [overlay.name for overlay in moved if not overlay.is_pair][:charts]
    terms = [
        TermChange(x.name, x.chart(sides) if x.name in drawn else None, x.listing(sides))
        for x in moved
    ]
    lists = {
        "Unchanged": [overlay.name for overlay in both if not overlay.moved.any()],
        f"Only in {sides[0]}": gone,
        f"Only in {sides[1]}": new,
    }
    remarks = [f"{words}: {', '.join(names)}." for words, names in lists.items() if names]
    return Relativities(cover, terms, [_basis(before, after, sides), *remarks])


def _basis(before: Subject, after: Subject, sides: list[str]) -> str:
    old, new = before.allocation.table, after.allocation.table
    if old and new:
        if old.base == new.base:
            return f"Base rate: {rate(new.base)} in both rating tables."
        rates = f"{rate(old.base)}, then {rate(new.base)}"
        change = figure(new.base / old.base - 1, "+.1%")
        return f"Base rate, at each table's base levels: {rates} ({change})."
    if not (old or new):
        return "These are the relativities of the expected claims, before any loading."
    return f"{sides[bool(new)]} is shown by its rating table, and the other by its expected claims."


def _subjects(database: Database, run: RunRow, method: str) -> dict[str, Subject] | None:
    if (coming := digest_under_way(database, run)) and not coming.done():
        return None
    with database.reading() as session:
        run = find_run(session, run.id)
        findings = load_findings(session, run)

        def digest(part: Findings) -> Digest:
            return coming.result() if coming else load_digest(session, run, part)

        return {
            cover: Subject(part, digest(part), cover_method(part.spec, method) if cover else method)
            for cover, part in findings.parts.items()
        }
