"""Schedules and their firings."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import NotPermittedError
from pricing.governance.access.roles import Action, Actor, Role
from pricing.governance.access.users import user_named
from pricing.governance.monitoring.history import ListedMonitoring, of_schedule
from pricing.notices import Notice
from pricing.records import Document, Record, fields_of
from pricing.scheduling.due_times import in_words
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.services import has_scheduler
from pricing.store.tables.operations import FiringRow, ScheduleRow
from pricing.store.tables.runs import RunRow
from pricing.store.warnings import serious_notices
from pricing.zones import zone

LIVE_SCHEDULES = (
    select(ScheduleRow).where(ScheduleRow.next_due_at.is_not(None)).order_by(ScheduleRow.id)
)

_SHOWN_FIRINGS = 5


@dataclass(frozen=True, kw_only=True)
class Firing(RunHeader):
    """A due time, with the run that it made."""

    due_at: datetime
    serious_warnings: list[Notice]
    """Of its run. They include data that is unchanged, or seems to be cut off."""


@dataclass(frozen=True, kw_only=True)
class Schedule(Record):
    """A spec that is run, or a tariff that is monitored, at every due time.

    Its times are in its own zone.
    """

    schedule: int
    """The schedule's id."""
    name: str
    """Of the runs that it makes; or the tariff that it monitors."""
    monitors: bool
    cron: str
    """Minute, hour, day, month and weekday."""
    when: str
    """The same in words."""
    timezone: str
    owner: str | None
    """Who added it, and so is the author of its runs."""
    owner_disabled: bool
    problem: str | None
    """Why its next firing would fail."""
    warnings: list[Notice]
    """Why it may not do what its owner expects, as when no scheduler is running."""
    next_due_at: datetime | None
    """Null once it is removed."""
    firings: list[Firing]
    """The latest five, newest first."""
    monitorings: list[ListedMonitoring]
    """The same, of one that monitors."""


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
        monitors=row.extract is not None,
        monitorings=of_schedule(session, row.id, _SHOWN_FIRINGS),
        cron=row.cron,
        when=in_words(row.cron),
        timezone=row.timezone,
        owner=row.owner,
        owner_disabled=bool(owner and owner.disabled),
        problem=owner_problem(session, row),
        warnings=scheduler_warnings(session) if row.next_due_at else [],
        next_due_at=row.next_due_at and row.next_due_at.astimezone(local),
        firings=[
            Firing(
                **fields_of(header_of(run)),
                due_at=due_at.astimezone(local),
                serious_warnings=serious_notices(session, run.id),
            )
            for due_at, run in session.execute(firings)
        ],
    )


def scheduler_warnings(session: Session) -> list[Notice]:
    """Adding a schedule starts nothing: only a scheduler fires it."""
    message = (
        "No scheduler is running, or has made a round in the last day, so no schedule will fire. "
        "Start `pricing scheduler` on the server, or have its cron call `pricing scheduler --once`."
    )
    return [] if has_scheduler(session) else [Notice("no-scheduler", message)]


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
