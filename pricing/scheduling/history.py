"""Schedules and their firings."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import NotPermittedError
from pricing.governance.access.roles import Action, Actor, Role
from pricing.governance.access.users import user_named
from pricing.records import Document, Record, fields_of
from pricing.scheduling.due_times import zone
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.tables.operations import FiringRow, ScheduleRow
from pricing.store.tables.runs import RunRow

LIVE_SCHEDULES = (
    select(ScheduleRow).where(ScheduleRow.next_due_at.is_not(None)).order_by(ScheduleRow.id)
)

_SHOWN_FIRINGS = 5


@dataclass(frozen=True, kw_only=True)
class Firing(RunHeader):
    """A due time, with the run that it made."""

    due_at: datetime


@dataclass(frozen=True, kw_only=True)
class Schedule(Record):
    """A spec that is run at every due time. Its times are in its own zone."""

    schedule: int
    """The schedule's id."""
    name: str
    """Of the runs that it makes."""
    cron: str
    """Minute, hour, day, month and weekday."""
    timezone: str
    owner: str | None
    """Who added it, and so is the author of its runs."""
    owner_disabled: bool
    problem: str | None
    """Why its next firing would fail."""
    next_due_at: datetime | None
    """Null once it is removed."""
    firings: list[Firing]
    """The latest five, newest first."""


def list_schedules(session: Session, limit: int | None = None, offset: int = 0) -> list[Schedule]:
    """The schedules that were not removed."""
    rows = session.scalars(LIVE_SCHEDULES.limit(limit).offset(offset)).all()
    return [schedule_of(session, row) for row in rows]


def schedule_of(session: Session, row: ScheduleRow) -> Schedule:
    """A stored schedule with its latest firings."""
    local, owner = zone(row.timezone), row.owner and user_named(session, row.owner)
    firings = select(FiringRow.due_at, RunRow).join(RunRow).where(FiringRow.schedule_id == row.id)
    firings = firings.order_by(FiringRow.due_at.desc()).limit(_SHOWN_FIRINGS)
    return Schedule(
        schedule=row.id,
        name=row.name,
        cron=row.cron,
        timezone=row.timezone,
        owner=row.owner,
        owner_disabled=bool(owner and owner.disabled),
        problem=owner_problem(session, row),
        next_due_at=row.next_due_at and row.next_due_at.astimezone(local),
        firings=[
            Firing(**fields_of(header_of(run)), due_at=due_at.astimezone(local))
            for due_at, run in session.execute(firings)
        ],
    )


def owner_problem(session: Session, row: ScheduleRow) -> str | None:
    """Why the schedule's owner cannot start its runs."""
    if row.owner is None:
        return None
    owner = user_named(session, row.owner)
    if owner is None or owner.disabled:
        return f"the schedule's owner, {row.owner}, is disabled"
    try:
        Actor(owner.name, Role(owner.role)).require(Action.RUN)
    except NotPermittedError as error:
        return str(error)
    return None


def recorded_difference(session: Session, run_id: int) -> Document | None:
    """A scheduled run's difference from the version before it."""
    return session.scalar(select(FiringRow.difference).filter_by(run_id=run_id)) or None
