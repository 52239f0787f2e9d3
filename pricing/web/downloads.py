"""Responses that a browser saves as a file. A large one is made in a child process."""

import io
from datetime import date
from typing import Literal

import pyarrow as pa
from fastapi.responses import Response

from pricing.child_process import (
    FOR_A_FILE,
    FOR_RECORDS,
    in_child,
    in_child_if_large,
    in_child_if_long_trail,
)
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.entries import Selection, export_entries
from pricing.governance.audit.trail import record_export
from pricing.governance.quoting import quotes
from pricing.governance.quoting.tracing import QuoteSelection
from pricing.reporting.exports import class_export, policy_export, quote_export
from pricing.reporting.quote_exports import kept_quotes_export
from pricing.reporting.rate_card.files import RateCardFormat, card_writer
from pricing.reporting.report import load_paper, load_rate_card, report_page
from pricing.reporting.table_files import table_writer
from pricing.spec.data import FileFormat
from pricing.store.database import Database
from pricing.store.runs import find_succeeded_run
from pricing.store.tables.runs import RunRow
from pricing.tabular.files.sources import Upload

TableFormat = Literal["csv", "xlsx", "parquet"]


def export_download(
    database: Database, actor: Actor, reference: str, form: TableFormat, policies: bool
) -> Response:
    """A run's premiums. An export of its policies is recorded."""
    run = _succeeded(database, reference)
    rows, content = in_child_if_large([run.id], _export, database, run.id, form, policies)
    if policies:
        record_export(database, actor, run.label, rows)
    return _download(f"run-{run.id}-{'policies' if policies else 'classes'}.{form}", content)


def report_download(database: Database, reference: str, method: str | None = None) -> Response:
    """A run's committee paper."""
    run = _succeeded(database, reference)
    content = in_child_if_large([run.id], _report, database, run.id, method)
    return _download(f"run-{run.id}-report.html", content)


def table_download(database: Database, reference: str, form: RateCardFormat) -> Response:
    """A run's rating table."""
    run = _succeeded(database, reference)
    content = in_child_if_large([run.id], _rate_card, database, run.id, form)
    return _download(f"run-{run.id}-table.{form}", content)


def quote_download(
    database: Database,
    actor: Actor,
    name: str,
    day: date,
    file: Upload,
    options: FileFormat,
    steps: bool,
    accept: bool,
) -> Response:
    """The file's rows with their premiums, named after the id of the kept quote.

    A download shows no warnings, so doubtful premiums are refused unless the user would `accept`.
    """
    actor.require(Action.QUOTE)
    form = "xlsx" if file.name.lower().endswith("xlsx") else "csv"
    quote_id, content = in_child(
        FOR_A_FILE, _quotes, database, actor, name, day, file, options, steps, accept, form
    )
    return _download(f"quotes-{quote_id}.{form}", content)


def kept_quotes_download(
    database: Database, actor: Actor, selection: QuoteSelection, form: TableFormat
) -> Response:
    """Kept quotes with their policies. The export is recorded."""
    rows, content = in_child(FOR_RECORDS, _kept_quotes, database, actor, selection, form)
    record_export(database, actor, "quotes", rows)
    return _download(f"quotes.{form}", content)


def audit_download(database: Database, selection: Selection, form: TableFormat) -> Response:
    """Entries of the audit trail."""
    return _download(f"audit.{form}", in_child_if_long_trail(_audit, database, selection, form))


def _download(name: str, content: bytes) -> Response:
    """The name is always our own, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _succeeded(database: Database, reference: str) -> RunRow:
    with database.reading() as session:
        return find_succeeded_run(session, reference)


def _written(table: pa.Table, form: str) -> bytes:
    file = io.BytesIO()
    table_writer(f"table.{form}")(table, file)
    return file.getvalue()


def _export(database: Database, run_id: int, form: str, policies: bool) -> tuple[int, bytes]:
    with database.reading() as session:
        run = find_succeeded_run(session, run_id)
        table = (policy_export if policies else class_export)(session, run)
    return table.num_rows, _written(table, form)


def _report(database: Database, run_id: int, method: str | None) -> bytes:
    return report_page(load_paper(database, run_id, method)).encode()


def _rate_card(database: Database, run_id: int, form: str) -> bytes:
    file = io.BytesIO()
    card_writer(f"table.{form}")(load_rate_card(database, run_id), file)
    return file.getvalue()


def _quotes(
    database: Database,
    actor: Actor,
    name: str,
    day: date,
    file: Upload,
    options: FileFormat,
    steps: bool,
    accept: bool,
    form: str,
) -> tuple[int | None, bytes]:
    found = quotes.quote(database, actor, name, day, file, options, accept)
    return found.id, _written(quote_export(found, steps), form)


def _kept_quotes(
    database: Database, actor: Actor, selection: QuoteSelection, form: str
) -> tuple[int, bytes]:
    with database.reading() as session:
        table = kept_quotes_export(session, actor, selection)
    return table.num_rows, _written(table, form)


def _audit(database: Database, selection: Selection, form: str) -> bytes:
    with database.reading() as session:
        return _written(export_entries(session, selection), form)
