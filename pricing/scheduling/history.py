"""Schedules and their firings as JSON."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import NotPermittedError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.users import user_named
from pricing.scheduling.due_times import zone
from pricing.store.runs import run_header
from pricing.store.tables.operations import FiringRow, ScheduleRow
from pricing.store.tables.runs import RunRow

LIVE_SCHEDULES = (
    select(ScheduleRow).where(ScheduleRow.next_due_at.is_not(None)).order_by(ScheduleRow.id)
)

_SHOWN_FIRINGS = 5


def list_schedules(
    session: Session, limit: int | None = None, offset: int = 0
) -> list[dict[str, Any]]:
    """The schedules that were not removed."""
    rows = session.scalars(LIVE_SCHEDULES.limit(limit).offset(offset)).all()
    return [schedule_document(session, row) for row in rows]


def schedule_document(session: Session, row: ScheduleRow) -> dict[str, Any]:
    """A schedule with its latest firings, in its own time zone."""
    local, owner = zone(row.timezone), row.owner and user_named(session, row.owner)
    firings = select(FiringRow.due_at, RunRow).join(RunRow).where(FiringRow.schedule_id == row.id)
    firings = firings.order_by(FiringRow.due_at.desc()).limit(_SHOWN_FIRINGS)
    return {
        "schedule": row.id,
        "name": row.name,
        "cron": row.cron,
        "timezone": row.timezone,
        "owner": row.owner,
        "owner_disabled": bool(owner and owner.disabled),
        "problem": owner_problem(session, row),
        "next_due_at": row.next_due_at and row.next_due_at.astimezone(local).isoformat(),
        "firings": [
            {"due_at": due_at.astimezone(local).isoformat()} | run_header(run)
            for due_at, run in session.execute(firings)
        ],
    }


def owner_problem(session: Session, row: ScheduleRow) -> str | None:
    """Why the schedule's owner cannot start its runs."""
    if row.owner is None:
        return None
    owner = user_named(session, row.owner)
    if owner is None or owner.disabled:
        return f"the schedule's owner, {row.owner}, is disabled"
    try:
        Actor(owner.name, owner.role).require(Action.RUN)
    except NotPermittedError as error:
        return str(error)
    return None


def recorded_difference(session: Session, run_id: int) -> dict[str, Any] | None:
    """A scheduled run's difference from the version before it."""
    return session.scalar(select(FiringRow.difference).filter_by(run_id=run_id)) or None
