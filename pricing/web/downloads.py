"""Responses that a browser saves as a file."""

import io
from typing import Literal

import pyarrow as pa
from fastapi.responses import Response

from pricing.reporting.exports import class_export, policy_export
from pricing.reporting.report import report_page
from pricing.reporting.table_files import table_writer
from pricing.store.database import Database
from pricing.store.runs import find_succeeded_run

TableFormat = Literal["csv", "xlsx", "parquet"]


def _download(name: str, content: bytes) -> Response:
    """The name is always our own, never a user's text."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def table_download(name: str, table: pa.Table) -> Response:
    """A table in the format of the name's extension."""
    file = io.BytesIO()
    table_writer(name)(table, file)
    return _download(name, file.getvalue())


def export_download(
    database: Database, reference: str, form: TableFormat, policies: bool
) -> Response:
    """A run's premiums."""
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        table = (policy_export if policies else class_export)(session, run)
    return table_download(f"run-{run.id}-{'policies' if policies else 'classes'}.{form}", table)


def report_download(database: Database, reference: str) -> Response:
    """A run's report."""
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        return _download(f"run-{run.id}-report.html", report_page(session, run).encode())
