"""How a run ends, and starts again. Whoever changes a run or its jobs locks the run first."""

import os
import socket

from sqlalchemy import select, text, update
from sqlalchemy.orm import Session

from pricing.errors import ConflictError
from pricing.settings import Settings
from pricing.store.database import Database, is_postgresql, read_clock
from pricing.store.runs import run_header
from pricing.store.tables.base import now
from pricing.store.tables.operations import NotificationRow
from pricing.store.tables.runs import ACTIVE, JobRow, RunRow
from pricing.store.warnings import serious_notices
from pricing.urls import hide_passwords
from pricing.version import __version__

INTERRUPTED = "its process was interrupted; `pricing retry` resumes it"


def lock_run(session: Session, settings: Settings, run_id: int) -> RunRow:
    """The run as it is now, held until the transaction ends."""
    if is_postgresql(session):
        # A process that freezes here must not hold up the whole run.
        milliseconds = int(settings.lease_seconds * 1000)
        session.execute(text(f"SET LOCAL idle_in_transaction_session_timeout = {milliseconds}"))
    # FOR NO KEY UPDATE, so that a row which only refers to the run need not wait.
    held = {"key_share": True}
    return session.get_one(RunRow, run_id, with_for_update=held, populate_existing=True)


def end_run(
    session: Session, settings: Settings, run: RunRow, status: str, error: str | None = None
) -> None:
    """Jobs that have not finished are cancelled; one in progress then has its result refused."""
    unfinished = update(JobRow).where(JobRow.run_id == run.id, JobRow.status.in_(ACTIVE))
    session.execute(unfinished.values(status="cancelled", lease_until=None))
    run.status, run.finished_at = status, now()
    run.error = error and hide_passwords(error).replace("\x00", "")
    run.executor = run.lease_until = None
    if status != "cancelled" and (run.notify or settings.webhook_url):
        codes = {notice.code for notice in serious_notices(session, run.id)}
        told = {"event": f"run.{status}", "serious_warnings": sorted(codes)}
        session.add(NotificationRow(payload=told | run_header(run)))


def cancel_run(session: Session, settings: Settings, run_id: int) -> RunRow:
    """Stop a run that has not ended."""
    run = lock_run(session, settings, run_id)
    if run.status not in ACTIVE:
        raise ConflictError(f"{run.label} cannot be cancelled; its status is {run.status}")
    end_run(session, settings, run, "cancelled")
    return run


def requeue_run(session: Session, settings: Settings, run_id: int) -> RunRow:
    """Queue again every job that has not succeeded."""
    run = lock_run(session, settings, run_id)
    if run.status not in ("failed", "cancelled"):
        raise ConflictError(f"{run.label} cannot be retried; its status is {run.status}")
    require_this_version(run)
    session.execute(
        update(JobRow)
        .where(JobRow.run_id == run.id, JobRow.status != "succeeded")
        .values(status="queued", faults=0, error=None, sent_at=None, not_before=None)
    )
    run.status, run.error, run.finished_at = "queued", None, None
    return run


def require_this_version(run: RunRow) -> None:
    """One run's jobs are never shared between two versions of the code."""
    if run.package_version != __version__:
        raise ConflictError(
            f"{run.label} was made by version {run.package_version}, and this is {__version__}; "
            "run its spec again"
        )


def fail_abandoned_runs(database: Database) -> None:
    """End the embedded runs whose process is gone, so that none shows as running for ever."""
    with database.reading() as session:
        embedded = select(RunRow).where(RunRow.status.in_(ACTIVE), RunRow.executor.is_not(None))
        abandoned = [run.id for run in session.scalars(embedded) if _is_abandoned(session, run)]
    for run_id in abandoned:
        with database.writing() as session:
            run = lock_run(session, database.settings, run_id)
            if _is_abandoned(session, run):
                end_run(session, database.settings, run, "failed", INTERRUPTED)


def _is_abandoned(session: Session, run: RunRow) -> bool:
    if run.executor is None or run.lease_until is None:
        return False
    host, _, process_id = run.executor.rpartition(":")
    if os.name == "posix" and host == socket.gethostname():
        try:
            os.kill(int(process_id), 0)
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return run.lease_until < read_clock(session)
