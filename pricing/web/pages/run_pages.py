"""The list of runs, one run, and two compared."""

from datetime import datetime
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance import running, submissions
from pricing.governance.roles import Action
from pricing.governance.run_list import list_runs
from pricing.reporting import change_listings
from pricing.reporting.report import report_body
from pricing.runs.difference import difference
from pricing.runs.documents import run_document
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.store import runs as stored
from pricing.store.database import Database
from pricing.store.services import live_services
from pricing.store.tables.runs import ACTIVE, STATUSES
from pricing.web.downloads import TableFormat, export_download, report_download
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading, Visit, posting, see
from pricing.web.paging import Offset

router = APIRouter()

Running = Annotated[Visit, posting(Action.RUN)]

_CHOICES = 200


@router.get("/")
def run_list(visit: Reading, name: str = "", status: str = "", offset: Offset = 0) -> Response:
    fail_abandoned_runs(visit.database)
    with visit.database.reading() as session:
        found = paged(visit, offset, list_runs, session, name, status)
        names = stored.run_names(session)
    return visit.page(
        "runs.html",
        runs=found,
        names=names,
        statuses=STATUSES,
        name=name,
        status=status,
    )


@router.get("/runs/{run}")
def run_page(visit: Reading, run: str) -> Response:
    fail_abandoned_runs(visit.database)
    with visit.database.reading() as session:
        row = stored.find_run(session, run)
        document, state = (
            run_document(session, row, classes=False),
            submissions.review_state(session, row),
        )
        unattended = visit.database.settings.broker_url and not live_services(
            session, "worker", row.package_version
        )
    return visit.page(
        "run.html",
        run=document,
        review=state,
        active=row.status in ACTIVE,
        unattended=unattended,
        report=_report(visit.database, row.id, row.finished_at)
        if row.status == "succeeded"
        else None,
    )


@lru_cache(maxsize=16)
def _report(database: Database, run_id: int, _finished_at: datetime | None) -> str:
    """Its charts take seconds to draw. The time tells it from a restored database's run."""
    with database.reading() as session:
        return report_body(session, stored.find_run(session, run_id))


@router.get("/runs/{run}/report")
def report(visit: Reading, run: str) -> Response:
    return report_download(visit.database, run)


@router.get("/runs/{run}/export")
def export(
    visit: Reading, run: str, format: TableFormat = "xlsx", policies: bool = False
) -> Response:
    return export_download(visit.database, visit.actor, run, format, policies)


@router.post("/runs/{run}/cancel")
def cancel(visit: Running, run: str) -> Response:
    return see(f"/runs/{running.cancel_run(visit.database, visit.actor, run).id}")


@router.post("/runs/{run}/retry")
def retry(visit: Running, run: str) -> Response:
    queued = running.retry_run(visit.database, visit.actor, run)
    visit.request.app.state.background.launch(queued.id)
    return see(f"/runs/{queued.id}")


@router.get("/compare")
def compare(visit: Reading, before: str = "", after: str = "", method: str = "") -> Response:
    with visit.database.reading() as session:
        choices = stored.list_runs(session, status="succeeded", limit=_CHOICES)
        if after and not before:
            new = stored.find_run(session, after)
            earlier = stored.list_runs(session, new.name, "succeeded")
            before = next((str(r["run"]) for r in earlier if r["version"] < new.version), "")
        changes, impact, methods = [], [], []
        if before and after:
            old, new = (stored.find_succeeded_run(session, run) for run in (before, after))
            found = difference(session, old, new)
            methods, changes = (
                list(found["impact"]),
                list(change_listings.difference_listings(found)),
            )
            impact = [change_listings.impact_overview(found["impact"])]
            impact += change_listings.impact_details(
                found["impact"][method if method in methods else methods[0]]
            )
    chosen = {"before": before, "after": after, "method": method}
    return visit.page(
        "compare.html",
        choices=choices,
        chosen=chosen,
        methods=methods,
        changes=changes,
        impact=impact,
    )
