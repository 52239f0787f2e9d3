"""Uploads, portfolios and runs."""

from typing import Annotated

from fastapi import APIRouter, Request
from fastapi.responses import Response
from starlette.concurrency import run_in_threadpool

from pricing.governance import running, uploads
from pricing.governance.roles import Action
from pricing.runs.difference import difference
from pricing.runs.documents import run_document
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.store.runs import find_run, find_succeeded_run, list_runs, run_header
from pricing.web.api.calls import Body, Call, Document, Page, Paged, Reader, permitted
from pricing.web.downloads import TableFormat, export_download, report_download

router = APIRouter(tags=["runs"])

Importer = Annotated[Call, permitted(Action.IMPORT)]
Runner = Annotated[Call, permitted(Action.RUN)]

_FILE_BODY = {
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
}


class SpecBody(Body):
    """A spec as JSON. Its `data.policies` is "upload:ID", or it sets `data.portfolio`."""

    spec: Document


@router.post("/uploads", status_code=201, openapi_extra={"requestBody": _FILE_BODY})
async def upload(call: Importer, request: Request, name: str = "upload") -> Document:
    """Store the request's body as a file that specs can refer to."""
    content = await request.body()
    return await run_in_threadpool(uploads.save_upload, call.database, call.actor, name, content)


@router.get("/portfolios")
def portfolios(call: Reader, paging: Paged) -> Page:
    """The stored portfolios, newest first."""
    return paging.of(uploads.list_portfolios, call.database)


@router.post("/portfolios", status_code=201)
def import_portfolio(call: Importer, body: SpecBody) -> Document:
    """Check and store a spec's portfolio."""
    sources = uploads.remote_spec(call.database, body.spec)
    return running.import_portfolio(call.database, call.actor, *sources)


@router.get("/runs")
def runs(call: Reader, paging: Paged, name: str | None = None, status: str | None = None) -> Page:
    """The runs, newest first."""
    fail_abandoned_runs(call.database)
    with call.database.reading() as session:
        return paging.of(list_runs, session, name, status)


@router.post("/runs", status_code=202)
def start_run(call: Runner, request: Request, body: SpecBody) -> Document:
    """Queue a run."""
    sources = uploads.remote_spec(call.database, body.spec)
    run, _ = running.start_run(call.database, call.actor, *sources)
    request.app.state.background.launch(run.id)
    return run_header(run)


@router.get("/runs/{run}")
def show_run(call: Reader, run: str, classes: bool = True) -> Document:
    """A run's result, as `pricing show --json` gives it."""
    fail_abandoned_runs(call.database)
    with call.database.reading() as session:
        return run_document(session, find_run(session, run), classes)


@router.post("/runs/{run}/cancel")
def cancel(call: Runner, run: str) -> Document:
    """Stop a run."""
    return run_header(running.cancel_run(call.database, call.actor, run))


@router.post("/runs/{run}/retry", status_code=202)
def retry(call: Runner, request: Request, run: str) -> Document:
    """Resume a failed or cancelled run."""
    queued = running.retry_run(call.database, call.actor, run)
    request.app.state.background.launch(queued.id)
    return run_header(queued)


@router.get("/runs/{run}/diff")
def diff(
    call: Reader, run: str, since: str, method: str | None = None, against: str | None = None
) -> Document:
    """What changed since an earlier run, and the impact on policies."""
    with call.database.reading() as session:
        old, new = (find_succeeded_run(session, reference) for reference in (since, run))
        return difference(session, old, new, method, against)


@router.get("/runs/{run}/report", response_class=Response)
def report(call: Reader, run: str) -> Response:
    """The report, as one HTML file."""
    return report_download(call.database, run)


@router.get("/runs/{run}/export", response_class=Response)
def export(call: Reader, run: str, format: TableFormat = "csv", policies: bool = False) -> Response:
    """The premiums by class, or by policy."""
    return export_download(call.database, run, format, policies)
