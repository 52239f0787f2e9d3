"""Runs side by side."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import Response
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.governance.review.impacts import Pair, impacts_for
from pricing.governance.review.run_list import ListedRun, list_runs
from pricing.records import Document
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.listing import NOTHING, Listing, figure
from pricing.reporting.listings.run_list import income_words, rate_change_words
from pricing.reporting.wording import plain_value
from pricing.runs.comparing.difference import outline
from pricing.store import runs as stored
from pricing.store.tables.runs import RunRow
from pricing.web.pages.differences import differing_inputs, differing_relativities
from pricing.web.pages.run_list import run_choices
from pricing.web.pages.versions import pricing_keys
from pricing.web.pages.visit import Reading

router = APIRouter()

_MOST_RUNS = 50


@router.get("/compare")
def compare(
    visit: Reading,
    before: str = "",
    after: str = "",
    method: str = "",
    against: str = "",
    run: Annotated[list[str] | None, Query()] = None,
) -> Response:
    """`run` has the runs that were ticked. Of those, the oldest and newest are shown in detail."""
    if len(run or []) > _MOST_RUNS:
        raise InputError(f"at most {_MOST_RUNS} runs can be compared at once")
    with visit.database.reading() as session:
        ticked = {row.id: row for row in (stored.find_succeeded_run(session, x) for x in run or [])}
        ids = sorted(ticked)
        after = after or "".join(map(str, ids[-1:]))
        new = stored.find_succeeded_run(session, after) if after else None
        before = before or (str(ids[0]) if len(ids) > 1 else _earlier(session, new))
        old = stored.find_succeeded_run(session, before) if before else None
        choices, listed = run_choices(session), {x.run: x for x in list_runs(session)}
        found = outline(session, old, new) if old and new else None
    shown = [row for row in (old, new, *ticked.values()) if row]
    choices = list(dict.fromkeys(choices + [(str(row.id), row.label) for row in shown]))
    context: dict[str, object] = {"found": found, "old": old, "new": new, "ticked": ids}
    if old and new and found:
        priced = {side: _priced(found, side) for side in ("before", "after")}
        pair = Pair(
            new.id,
            method if method in priced["after"] else listed[new.id].method or "",
            old.id,
            against if against in priced["before"] else listed[old.id].method or "",
        )
        (impact,), _ = impacts_for(visit.database, [pair], wait=False)
        context |= {
            "pair": pair,
            "priced": priced,
            "impact": impact,
            "impact_details": change_listings.impact_details(impact) if impact else [],
            "inputs": differing_inputs(found, [old.label, new.label]),
            "relativities": differing_relativities(
                visit.database, (old, new), (pair.earlier_method, pair.method)
            ),
        }
    rows = [ticked[run_id] for run_id in ids] if len(ids) > 2 else [x for x in (old, new) if x]
    overview = _overview(rows, listed) if len(rows) > 1 else None
    return visit.page("compare.html", **context, choices=choices, overview=overview)


def _earlier(session: Session, run: RunRow | None) -> str:
    """The version before it that succeeded."""
    versions = stored.list_runs(session, run.name, "succeeded") if run else []
    return next((str(x.run) for x in versions if run and x.version < run.version), "")


def _priced(found: Document, side: str) -> list[str]:
    return [name for name, method in found["methods"].items() if method["status"][side] == "ok"]


def _overview(runs: list[RunRow], listed: dict[int, ListedRun]) -> Listing:
    """A column for each run: its figures, and among three or more the keys in which they differ."""
    entries = [listed[run.id] for run in runs]
    rows = [["Title", *(x.title or NOTHING for x in entries)]] * any(x.title for x in entries)
    rows += [
        ["State", *(entry.state for entry in entries)],
        ["Income of the book", *(income_words(entry) for entry in entries)],
        ["Expected loss ratio", *(figure(entry.loss_ratio, ".1%") for entry in entries)],
        ["Rate change", *(rate_change_words(entry) for entry in entries)],
        ["Serious warnings", *(", ".join(entry.serious_warnings) or "none" for entry in entries)],
    ]
    figures = list(range(len(rows))) if len(runs) > 2 else []
    specs = [pricing_keys(run) for run in runs] if len(runs) > 2 else []
    for key in dict.fromkeys(key for spec in specs for key in spec):
        values = [plain_value(spec[key]) if key in spec else NOTHING for spec in specs]
        rows += [[key, *values]] if len(set(values)) > 1 else []
    headings = ["", *(f"{entry.label} ({entry.method})" for entry in entries)]
    return Listing("", headings, rows, len(headings), marked=figures)
