"""Schedules and their firings as JSON."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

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
    local = zone(row.timezone)
    firings = select(FiringRow.due_at, RunRow).join(RunRow).where(FiringRow.schedule_id == row.id)
    firings = firings.order_by(FiringRow.due_at.desc()).limit(_SHOWN_FIRINGS)
    return {
        "schedule": row.id,
        "name": row.name,
        "cron": row.cron,
        "timezone": row.timezone,
        "owner": row.owner,
        "next_due_at": row.next_due_at and row.next_due_at.astimezone(local).isoformat(),
        "firings": [
            {"due_at": due_at.astimezone(local).isoformat()} | run_header(run)
            for due_at, run in session.execute(firings)
        ],
    }


def recorded_difference(session: Session, run_id: int) -> dict[str, Any] | None:
    """A scheduled run's difference from the version before it."""
    return session.scalar(select(FiringRow.difference).filter_by(run_id=run_id)) or None
