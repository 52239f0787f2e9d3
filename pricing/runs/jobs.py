"""The states of a job: ready, claimed under a lease, and finished, released or failed."""

import logging
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from pricing.ratemaking.steps import COMPARISON, AnyStep, stored_step
from pricing.runs.lifecycle import end_run, lock_run
from pricing.runs.queueing import is_ready
from pricing.settings import Settings
from pricing.store.database import Database, clock, read_clock
from pricing.store.outputs import save_output
from pricing.store.services import this_process
from pricing.store.tables.runs import ACTIVE, JobRow, RunRow
from pricing.version import __version__

log = logging.getLogger(__name__)

_LONGEST_BACK_OFF = 60


@dataclass(frozen=True)
class Attempt:
    """One process's right to finish a job. It ends when the job's attempt number moves on."""

    run_id: int
    job_id: int
    step: AnyStep
    number: int

    def __str__(self) -> str:
        return f"run={self.run_id} job={self.job_id} attempt={self.number} ({self.step})"

    @property
    def holds(self) -> tuple[ColumnElement[bool], ...]:
        """The conditions under which this attempt still has its job, and may write a result."""
        return JobRow.id == self.job_id, JobRow.attempt == self.number, JobRow.status == "running"


def ready_jobs(session: Session, run_id: int) -> list[int]:
    """The jobs that could start now, in the plan's order."""
    query = select(JobRow.id).where(JobRow.run_id == run_id, *is_ready(session))
    return list(session.scalars(query.order_by(JobRow.id)))


def take_unsent(session: Session, run_id: int, patience: float | None = None) -> list[int]:
    """Mark as sent the ready jobs that never were, or not for `patience` seconds."""
    unsent: ColumnElement[bool] = JobRow.sent_at.is_(None)
    if patience is not None:
        unsent |= JobRow.sent_at <= clock(session) - patience
    marking = update(JobRow).where(JobRow.run_id == run_id, unsent, *is_ready(session))
    return sorted(
        _update(session, marking.values(sent_at=clock(session)).returning(JobRow.id)).scalars()
    )


def claim(database: Database, job_id: int) -> Attempt | None:
    """Take a ready job. A duplicate or stale message finds none."""
    settings = database.settings
    with database.writing() as session:
        run_id = session.scalar(select(JobRow.run_id).filter_by(id=job_id, status="queued"))
        if run_id is None:
            return None
        run = lock_run(session, settings, run_id)
        if run.status not in ACTIVE or run.package_version != __version__:
            return None
        taking = (
            update(JobRow)
            .where(JobRow.id == job_id, *is_ready(session))
            .values(status="running", attempt=JobRow.attempt + 1, worker=this_process())
            .values(lease_until=clock(session) + settings.lease_seconds)
        )
        job = _update(session, taking.returning(JobRow.kind, JobRow.name, JobRow.attempt)).first()
        if job is None:
            return None
        run.status = "running"
        return Attempt(run_id, job_id, stored_step(job.kind, job.name), job.attempt)


def renew(database: Database, attempt: Attempt) -> None:
    """Renew the job's lease, as its heartbeat does."""
    with database.writing() as session:
        until = clock(session) + database.settings.lease_seconds
        _update(session, update(JobRow).where(*attempt.holds).values(lease_until=until))


def finish(
    database: Database, attempt: Attempt, output: object, seconds: float
) -> list[int] | None:
    """Commit the output with the completion. Gives the jobs to send; None if fenced off."""
    with database.writing() as session:
        run = lock_run(session, database.settings, attempt.run_id)
        job = _held(session, attempt)
        if job is None:
            return None
        save_output(session, run.id, attempt.step, output)
        job.status, job.lease_until, job.seconds, job.error = "succeeded", None, seconds, None
        session.flush()
        if attempt.step == COMPARISON:
            end_run(session, database.settings, run, "succeeded")
        return take_unsent(session, run.id)


def abandon(database: Database, attempt: Attempt, reason: str, passing: bool) -> None:
    """Give the job back after a passing fault; after any other, fail it and its run."""
    with database.writing() as session:
        run = lock_run(session, database.settings, attempt.run_id)
        if job := _held(session, attempt):
            _fault(session, database.settings, run, job, reason, passing)


def fail_unclaimed(database: Database, job_id: int, reason: str) -> None:
    """Fail the run of a job that nobody will ever be able to claim."""
    with database.writing() as session:
        if run_id := session.scalar(select(JobRow.run_id).filter_by(id=job_id, status="queued")):
            run = lock_run(session, database.settings, run_id)
            if run.status in ACTIVE:
                end_run(session, database.settings, run, "failed", reason)


def recover(session: Session, settings: Settings, run: RunRow, all_lost: bool = False) -> int:
    """Take back the jobs of a locked run whose lease has run out, or all that are running.

    Gives their number.
    """
    lost = select(JobRow).filter_by(run_id=run.id, status="running").with_for_update()
    expired = lost if all_lost else lost.where(JobRow.lease_until < clock(session))
    taken = session.scalars(expired).all()
    for job in taken:
        if run.status in ACTIVE:
            log.warning("run=%d job=%d lost its worker %s", run.id, job.id, job.worker)
            _fault(session, settings, run, job, "its worker died or stopped answering", True)
            # Waiting for the lease was back-off enough.
            job.not_before = None
    session.flush()
    return len(taken)


def _held(session: Session, attempt: Attempt) -> JobRow | None:
    return session.scalar(select(JobRow).where(*attempt.holds).with_for_update())


def _fault(
    session: Session, settings: Settings, run: RunRow, job: JobRow, reason: str, passing: bool
) -> None:
    job.faults, job.error, job.lease_until, job.sent_at = job.faults + 1, reason, None, None
    if passing and job.faults < settings.max_attempts:
        back_off = min(2 ** (job.faults - 1), _LONGEST_BACK_OFF)
        job.status, job.not_before = (
            "queued",
            read_clock(session) + back_off,
        )
        return
    job.status = "failed"
    if passing:
        reason = (
            f"the job '{stored_step(job.kind, job.name)}' failed {job.faults} times; last, {reason}"
        )
    end_run(session, settings, run, "failed", reason)


def _update(session: Session, statement: Any) -> Any:
    return session.execute(statement, execution_options={"synchronize_session": False})
