"""A run's warnings as rows, and back."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.notices import Notice
from pricing.store.tables.runs import WarningRow

DATA = "data"


def save_notices(session: Session, run_id: int, step: str, notices: Iterable[Notice]) -> None:
    """Write a step's warnings."""
    session.add_all(
        WarningRow(
            run_id=run_id,
            step=step,
            number=number,
            code=notice.code,
            message=notice.message,
            count=notice.count,
            amount=notice.amount,
            example_rows=notice.rows,
        )
        for number, notice in enumerate(notices)
    )


def load_notices(session: Session, run_id: int) -> dict[str, list[Notice]]:
    """A run's warnings by step."""
    notices: dict[str, list[Notice]] = {}
    query = select(WarningRow).filter_by(run_id=run_id).order_by(WarningRow.number)
    for row in session.scalars(query):
        notice = Notice(row.code, row.message, row.count, row.amount, row.example_rows)
        notices.setdefault(row.step, []).append(notice)
    return notices


def serious_notices(session: Session, run_id: int) -> list[Notice]:
    """Those of every step and method, without loading the run's findings."""
    by_step = load_notices(session, run_id).values()
    return [notice for notices in by_step for notice in notices if notice.severity == "serious"]
