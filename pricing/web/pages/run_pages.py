"""One run: its progress, then its committee paper a section at a time, and its rating table."""

from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance import running
from pricing.governance.access.roles import Action
from pricing.reporting.paper import sections
from pricing.reporting.paper.subject import Paper
from pricing.reporting.report import load_paper
from pricing.runs.documents import run_document
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.queueing import waiting_reason
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.runs import ACTIVE
from pricing.uploads.retrying import retry_run
from pricing.web.downloads import (
    TableFormat,
    export_download,
    report_download,
)
from pricing.web.pages.old_digests import digest_under_way
from pricing.web.pages.run_heading import run_heading
from pricing.web.pages.visit import Reading, Visit, posting, see

router = APIRouter()

Running = Annotated[Visit, posting(Action.RUN)]


@router.get("/runs/{run}")
def run_page(visit: Reading, run: str, part: str = "proposal", method: str = "") -> Response:
    fail_abandoned_runs(visit.database)
    with visit.database.reading() as session:
        row = find_run(session, run)
        heading = run_heading(session, row)
        if row.status != "succeeded":
            return visit.page(
                "progress.html",
                run=heading,
                so_far=run_document(session, row, classes=False),
                active=row.status in ACTIVE,
                waiting=waiting_reason(session, visit.database.settings, row),
            )
    if (coming := digest_under_way(visit.database, row)) and not coming.done():
        return visit.page("preparing.html", run=heading)
    digest = coming.result() if coming else None
    paper = load_paper(visit.database, row.id, method or None, wait=False, digest=digest)
    return visit.page(
        "run.html",
        run=heading,
        paper=paper,
        titles=sections.titles(paper),
        part=part,
        section=_section(visit.database, paper, part),
    )


def _section(database: Database, paper: Paper, part: str) -> str:
    if not sections.is_settled(paper, part):
        return sections.section_html(paper, part)
    # The time tells a run from that of a restored database.
    slot = _drawn(database, paper.run["run"], paper.run["finished_at"], paper.method)
    if part not in slot:
        slot[part] = sections.section_html(paper, part)
    return slot[part]


@lru_cache(maxsize=16)
def _drawn(*_paper: object) -> dict[str, str]:
    """A paper's sections that have been drawn."""
    return {}


@router.get("/runs/{run}/report")
def report(visit: Reading, run: str, method: str = "") -> Response:
    return report_download(visit.database, run, method or None)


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
    queued = retry_run(visit.database, visit.actor, run)
    visit.request.app.state.background.launch(queued.run)
    return see(f"/runs/{queued.run}")
