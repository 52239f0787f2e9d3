"""Turning each due time into exactly one run, or one monitoring."""

import logging
from collections.abc import Iterator
from datetime import datetime

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from pricing.errors import PricingError
from pricing.governance.audit.trail import record
from pricing.governance.monitoring.looking import new_monitoring
from pricing.governance.monitoring.queue import attach_files, end_monitoring
from pricing.governance.running import store_run
from pricing.runs.comparing.difference import difference
from pricing.runs.creation import Prepared, create_failed_run
from pricing.runs.unattended import prepare_unattended_run
from pricing.scheduling.due_times import dated, next_due
from pricing.scheduling.extracts import read_extract_files
from pricing.scheduling.history import owner_problem
from pricing.spec.data import Query
from pricing.spec.sections import Spec
from pricing.store.database import UNAVAILABLE, Database, clock, describe
from pricing.store.tables.operations import FiringRow, ScheduleRow
from pricing.store.tables.runs import ACTIVE, RunRow
from pricing.zones import zone

log = logging.getLogger(__name__)


def fire_due(database: Database, moment: datetime) -> Iterator[RunRow]:
    """Make a run for every due time up to `moment`, oldest first, including missed ones.

    A schedule that monitors queues a monitoring instead.
    """
    due = select(ScheduleRow).where(ScheduleRow.next_due_at <= moment)
    while True:
        with database.reading() as session:
            schedule = session.scalar(
                due.order_by(ScheduleRow.next_due_at, ScheduleRow.id).limit(1)
            )
        if schedule is None or schedule.next_due_at is None:
            return
        if schedule.extract is not None:
            _fire_monitoring(database, schedule, schedule.next_due_at)
        elif run := _fire(database, schedule, schedule.next_due_at):
            yield run


def _fire(database: Database, schedule: ScheduleRow, due_at: datetime) -> RunRow | None:
    """None if another scheduler fired first, or the schedule was removed meanwhile."""
    spec = _dated(Spec.model_validate(schedule.spec), due_at.astimezone(zone(schedule.timezone)))
    if _count_attempt(database, schedule) > database.settings.max_attempts:
        prepared: Prepared | str = "the scheduler kept dying while it read the data"
    else:
        prepared = _prepare(database, schedule, spec)
    with database.writing() as session:
        if not _advance(session, schedule, due_at):
            return None
        if isinstance(prepared, Prepared):
            run = store_run(session, database.settings, prepared, schedule.owner)
        else:
            run = create_failed_run(session, database.settings, spec, schedule.owner, prepared)
        session.add(FiringRow(schedule_id=schedule.id, due_at=due_at, run_id=run.id))
        details = {"schedule": schedule.id, "due_at": due_at.isoformat()}
        record(session, schedule.owner, "fire schedule", run.label, **details)
    log.info("run=%d is schedule %d at %s: %s", run.id, schedule.id, due_at, run.error or "queued")
    return run


def _fire_monitoring(database: Database, schedule: ScheduleRow, due_at: datetime) -> None:
    with database.reading() as session:
        problem = owner_problem(session, schedule)
    due, limit = due_at.astimezone(zone(schedule.timezone)), database.settings.upload_megabytes
    try:
        files, as_of = read_extract_files(schedule.extract or {}, due, limit)
    except PricingError as error:
        problem = problem or str(error)
    with database.writing() as session:
        if not _advance(session, schedule, due_at):
            return
        row = new_monitoring(session, database, schedule.name, schedule.owner)
        row.schedule_id = schedule.id
        if problem:
            end_monitoring(session, row, problem)
        else:
            row.as_of = str(as_of)
            attach_files(session, row, files)
        details = {"schedule": schedule.id, "due_at": due_at.isoformat()}
        record(session, schedule.owner, "fire schedule", f"monitoring {row.id}", **details)


def _advance(session: Session, schedule: ScheduleRow, due_at: datetime) -> bool:
    """Move on to the next due time. False if another scheduler did, or it was removed."""
    following = next_due(schedule.cron, schedule.timezone, due_at)
    advance = update(ScheduleRow).filter_by(id=schedule.id, next_due_at=due_at)
    advance = advance.values(next_due_at=following, attempts=0, attempted_at=0)
    return session.scalar(advance.returning(ScheduleRow.id)) is not None


def _count_attempt(database: Database, schedule: ScheduleRow) -> int:
    """Attempts within one lease count as one, since they may be rival schedulers'."""
    with database.writing() as session:
        counting = update(ScheduleRow).filter_by(id=schedule.id, next_due_at=schedule.next_due_at)
        counting = counting.where(
            ScheduleRow.attempted_at < clock(session) - database.settings.lease_seconds
        )
        counting = counting.values(attempts=ScheduleRow.attempts + 1, attempted_at=clock(session))
        return session.scalar(counting.returning(ScheduleRow.attempts)) or 0


def _prepare(database: Database, schedule: ScheduleRow, spec: Spec) -> Prepared | str:
    """The checked run, or why there can be none."""
    try:
        with database.reading() as session:
            problem = owner_problem(session, schedule)
        return problem or prepare_unattended_run(database, spec)
    except PricingError as error:
        return str(error)
    except UNAVAILABLE:
        raise
    except Exception as error:  # One bad source must not hold up every other schedule.
        log.exception("schedule %d met an unexpected error", schedule.id)
        return f"unexpected {type(error).__name__}: {describe(error)}"


def _dated(spec: Spec, due: datetime) -> Spec:
    """The spec with the due date in its paths and queries."""

    def filled(source: str | Query | None) -> str | Query | None:
        if isinstance(source, Query):
            return source.model_copy(update={"sql": dated(source.sql, due)})
        return source and dated(source, due)

    return spec.with_data(policies=filled(spec.data.policies), claims=filled(spec.data.claims))


def record_differences(database: Database) -> None:
    """Compare each newly succeeded firing with the last version before it that succeeded."""
    waiting = select(RunRow).join(FiringRow).where(FiringRow.difference.is_(None))
    with database.reading() as session:
        runs = session.scalars(waiting.where(RunRow.status == "succeeded")).all()
    for run in runs:
        earlier = select(RunRow).where(RunRow.name == run.name, RunRow.version < run.version)
        pending = RunRow.status.in_(ACTIVE) & RunRow.id.in_(select(FiringRow.run_id))
        earlier = earlier.where((RunRow.status == "succeeded") | pending)
        with database.reading() as session:
            previous = session.scalar(earlier.order_by(RunRow.version.desc()).limit(1))
            if previous and previous.status in ACTIVE:
                continue
            found = (
                difference(session, previous, session.get_one(RunRow, run.id)) if previous else {}
            )
        with database.writing() as session:
            session.execute(update(FiringRow).filter_by(run_id=run.id).values(difference=found))


def unfinished_firings(database: Database) -> list[int]:
    """The scheduled runs that are queued or running."""
    query = select(RunRow.id).join(FiringRow).where(RunRow.status.in_(ACTIVE)).order_by(RunRow.id)
    with database.reading() as session:
        return list(session.scalars(query))
