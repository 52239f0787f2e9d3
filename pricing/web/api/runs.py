"""Uploads, portfolios and runs."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from pricing.child_process import in_child_if_large
from pricing.governance import running
from pricing.governance.access.roles import Action
from pricing.governance.review import run_list
from pricing.governance.review.run_list import ListedRun
from pricing.governance.running import ImportedPortfolio
from pricing.records import Document
from pricing.reporting.rate_card.files import RateCardFormat
from pricing.reporting.report import load_rate_card
from pricing.runs.comparing.difference import difference
from pricing.runs.documents import run_document
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.verifying.verification import Verification
from pricing.store.database import Database
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.runs import find_run, find_succeeded_run
from pricing.uploads import kept_files, remote_runs
from pricing.uploads.kept_files import StoredPortfolio, StoredUpload
from pricing.uploads.retrying import retry_run
from pricing.web.api.calls import (
    FILE,
    Body,
    Call,
    Paged,
    Reader,
    RunReference,
    SpecDocument,
    answers,
    permitted,
)
from pricing.web.api.shapes.changes import Difference
from pricing.web.api.shapes.rating_tables import RatingTable
from pricing.web.api.shapes.results import RunResult
from pricing.web.downloads import TableFormat, export_download, report_download, table_download
from pricing.web.paging import Page

router = APIRouter(tags=["runs"])

Importer = Annotated[Call, permitted(Action.IMPORT)]
Runner = Annotated[Call, permitted(Action.RUN)]

_ORDERS: list[Any] = [sign + key for key in run_list.SORT_KEYS for sign in ("", "-")]
_QUEUED = answers(RunHeader, 404, 409, 413, status=202)


class SpecBody(Body):
    """A spec as JSON. Its `data.policies` is "upload:ID", or it sets `data.portfolio`."""

    spec: SpecDocument


class SpecChanges(Body):
    """Keys of the spec, in their tables. Tables are merged, and null removes a key."""

    changes: Document = Field(default={})


@router.post(
    "/uploads",
    openapi_extra={"requestBody": FILE | {"required": True}},
    **answers(StoredUpload, 413, status=201),
)
async def upload(call: Importer, request: Request, name: str = "upload") -> StoredUpload:
    """Store the request's body as a file that specs can refer to."""
    content = await request.body()
    return await run_in_threadpool(kept_files.save_upload, call.database, call.actor, name, content)


@router.get("/uploads", **answers(Page[StoredUpload]))
def uploads(call: Reader, paging: Paged) -> Page[StoredUpload]:
    """The files that were uploaded, newest first."""
    return paging.of(kept_files.list_uploads, call.database)


@router.get("/portfolios", **answers(Page[StoredPortfolio]))
def portfolios(call: Reader, paging: Paged) -> Page[StoredPortfolio]:
    """The stored portfolios, newest first."""
    return paging.of(kept_files.list_portfolios, call.database)


@router.post("/portfolios", **answers(ImportedPortfolio, 404, 409, 413, status=201))
def import_portfolio(call: Importer, body: SpecBody) -> ImportedPortfolio:
    """Check and store a spec's portfolio."""
    return remote_runs.import_portfolio(call.database, call.actor, body.spec)


@router.get("/runs", **answers(Page[ListedRun]))
def runs(
    call: Reader,
    paging: Paged,
    name: str | None = None,
    status: str | None = None,
    sort: Annotated[str, Query(json_schema_extra={"enum": _ORDERS})] = "-run",
) -> Page[ListedRun]:
    """The runs, newest first unless sorted otherwise. A minus before the key makes it fall."""
    fail_abandoned_runs(call.database)
    with call.database.reading() as session:
        found = paging.of(run_list.list_runs, session, name, status, sort=sort)
    run_list.compute_rate_changes(call.database, found.items)
    return found


@router.post("/runs", **_QUEUED)
def start_run(call: Runner, request: Request, body: SpecBody) -> RunHeader:
    """Queue a run."""
    return _launched(request, remote_runs.start_run(call.database, call.actor, body.spec))


@router.post("/runs/{run}/again", **_QUEUED)
def run_again(call: Runner, request: Request, run: RunReference, body: SpecChanges) -> RunHeader:
    """Queue a run's spec with some changes, on the same uploads or stored portfolio."""
    return _launched(request, remote_runs.run_again(call.database, call.actor, run, body.changes))


@router.get("/runs/{run}", **answers(RunResult, 404, 409))
def show_run(call: Reader, run: RunReference, classes: bool = True) -> Response:
    """A run's result, as `pricing show --json` gives it."""
    fail_abandoned_runs(call.database)
    with call.database.reading() as session:
        row = find_run(session, run)
    long_work = [row.id] if classes and row.status == "succeeded" else []
    content = in_child_if_large(long_work, _result, call.database, row.id, classes)
    return Response(content, media_type="application/json")


@router.post("/runs/{run}/cancel", **answers(RunHeader, 404, 409))
def cancel(call: Runner, run: RunReference) -> RunHeader:
    """Stop a run."""
    return header_of(running.cancel_run(call.database, call.actor, run))


@router.post("/runs/{run}/retry", **answers(RunHeader, 404, 409, status=202))
def retry(call: Runner, request: Request, run: RunReference) -> RunHeader:
    """Resume a failed or cancelled run."""
    return _launched(request, retry_run(call.database, call.actor, run))


@router.post("/runs/{run}/verify", **answers(Verification, 404, 409))
def verify(call: Annotated[Call, permitted(Action.VERIFY)], run: RunReference) -> Verification:
    """Compute a run again from its stored data, and compare. It takes as long as the run did."""
    return running.verify_run(call.database, call.actor, run)


@router.get("/runs/{run}/diff", **answers(Difference, 404, 409))
def diff(
    call: Reader,
    run: RunReference,
    since: str,
    method: str | None = None,
    against: str | None = None,
) -> Document:
    """What changed since an earlier run, and the impact on policies."""
    with call.database.reading() as session:
        ids = [find_succeeded_run(session, reference).id for reference in (since, run)]
    return in_child_if_large(ids, _difference, call.database, ids, method, against)


@router.get("/runs/{run}/report", **answers(bytes, 404, 409))
def report(call: Reader, run: RunReference, method: str | None = None) -> Response:
    """The committee paper, as one HTML file.

    By default it is on the method that was submitted, else `table`, else the recommended one.
    """
    return report_download(call.database, run, method)


_TABLE = answers(RatingTable, 404, 409)
_TABLE["responses"][200] |= FILE


@router.get("/runs/{run}/table", **_TABLE)
def rating_table(call: Reader, run: RunReference, format: RateCardFormat = "json") -> Any:
    """The rating table, as `pricing table --json` gives it, or as a file."""
    if format != "json":
        return table_download(call.database, run, format)
    return load_rate_card(call.database, run, wait=False).document()


@router.get("/runs/{run}/export", **answers(bytes, 404, 409))
def export(
    call: Reader, run: RunReference, format: TableFormat = "csv", policies: bool = False
) -> Response:
    """The premiums by class, or by policy."""
    return export_download(call.database, call.actor, run, format, policies)


def _launched(request: Request, header: RunHeader) -> RunHeader:
    request.app.state.background.launch(header.run)
    return header


def _result(database: Database, run_id: int, classes: bool) -> bytes:
    with database.reading() as session:
        found = run_document(session, find_run(session, run_id), classes)
    return to_json(found, inf_nan_mode="null")


def _difference(
    database: Database, ids: list[int], method: str | None, against: str | None
) -> Document:
    with database.reading() as session:
        old, new = (find_run(session, run_id) for run_id in ids)
        return difference(session, old, new, method, against)
