"""The history of publications: what is in force on a day, and what a new tariff would follow."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import select, true
from sqlalchemy.orm import Session

from pricing.governance.dates import day_of, today
from pricing.governance.review.submissions import approvals_of
from pricing.store.tables.governance import (
    DecisionRow,
    PublicationRow,
    RetractionRow,
    SubmissionRow,
)
from pricing.store.tables.runs import RunRow

Publication = dict[str, Any]
"""Its `state` is scheduled, in force, superseded (by a later day's), replaced or cancelled."""


def tariff_history(
    session: Session,
    name: str | None = None,
    on: date | None = None,
    limit: int | None = None,
    offset: int = 0,
    known_at: datetime | None = None,
) -> list[Publication]:
    """By name, and latest first. With a date, only those in force on it.

    With `known_at`, it is the history as it stood at that moment.
    """
    retracted = RetractionRow.publication_id == PublicationRow.id
    query = (
        select(PublicationRow, DecisionRow, SubmissionRow, RunRow, RetractionRow)
        .join_from(PublicationRow, DecisionRow)
        .join_from(DecisionRow, SubmissionRow)
        .join_from(SubmissionRow, RunRow)
        .outerjoin(
            RetractionRow,
            retracted & (RetractionRow.created_at <= known_at if known_at else true()),
        )
        .where(DecisionRow.approved)
        .where(PublicationRow.created_at <= known_at if known_at else true())
        .where(true() if name is None else PublicationRow.name == name)
        .order_by(PublicationRow.name, PublicationRow.effective.desc(), PublicationRow.id.desc())
    )
    approvals = approvals_of(session, query.with_only_columns(SubmissionRow.id).order_by(None))
    day, found = day_of(known_at) if known_at else today(), []
    next_day: dict[str, date] = {}
    for row, decision, submission, run, retraction in session.execute(query):
        # One that was retracted ends on its first day, so no date falls within it.
        end = row.effective if retraction else next_day.get(row.name)
        if not retraction:
            next_day[row.name] = row.effective
        if on is None or (row.effective <= on and (end is None or on < end)):
            approvers = [approval["by"] for approval in approvals[submission.id]]
            found.append(
                _document(row, decision, submission, run)
                | {"approvers": approvers}
                | _standing(row, retraction, end, day)
            )
    return found[offset:][:limit]


def in_force(session: Session, name: str, on: date) -> Publication | None:
    """The name's last standing publication that took effect on or before the date."""
    return next(iter(tariff_history(session, name, on)), None)


def standing(history: Sequence[Publication]) -> list[Publication]:
    """Those that were neither replaced nor cancelled."""
    return [entry for entry in history if entry["retracted_at"] is None]


def predecessor(
    history: Sequence[Publication], run_id: int, effective: date | None = None
) -> Publication | None:
    """The tariff whose premiums a run's would really follow, from the history of its name.

    With no date, a run that is published follows what came before that publication, and any
    other run follows the last publication, even if that is not yet in force.
    """
    if effective is not None:
        return _followed_on(history, str(effective))
    own = [entry for entry in history if entry["run"] == run_id and was_or_will_be_in_force(entry)]
    if not own:
        return next(iter(standing(history)), None)
    place = (own[0]["effective"], own[0]["publication"])
    earlier = (entry for entry in history if (entry["effective"], entry["publication"]) < place)
    return next(filter(was_or_will_be_in_force, earlier), None)


def was_or_will_be_in_force(entry: Publication) -> bool:
    """One that was replaced on its first day had been in force until that moment."""
    retracted_at = entry["retracted_at"]
    return not retracted_at or entry["effective"] <= str(
        day_of(datetime.fromisoformat(retracted_at))
    )


def _followed_on(history: Sequence[Publication], day: str) -> Publication | None:
    """That day's own publication counts only if it is in force already."""
    for entry in standing(history):
        if entry["effective"] < day or (
            entry["effective"] == day and entry["state"] != "scheduled"
        ):
            return entry
    return None


def _standing(
    row: PublicationRow, retraction: RetractionRow | None, end: date | None, day: date
) -> dict[str, Any]:
    if retraction:
        state = "replaced" if retraction.replacement_id else "cancelled"
    elif day < row.effective:
        state = "scheduled"
    else:
        state = "superseded" if end and end <= day else "in force"
    return {
        "state": state,
        "in_force": state == "in force",
        "replaced_on": end and str(end),
        "retracted_by": retraction and retraction.retracted_by,
        "retracted_at": retraction and retraction.created_at.isoformat(),
        "reason": retraction and retraction.reason,
    }


def _document(
    publication: PublicationRow, decision: DecisionRow, submission: SubmissionRow, run: RunRow
) -> Publication:
    return {
        "publication": publication.id,
        "submission": submission.id,
        "name": publication.name,
        "run": run.id,
        "version": run.version,
        "method": submission.method,
        "effective": str(publication.effective),
        "author": run.author,
        "submitted_by": submission.submitted_by,
        "approved_by": decision.decided_by,
        "approved_at": decision.created_at.isoformat(),
        "published_by": publication.published_by,
        "published_at": publication.created_at.isoformat(),
        "tariff_hash": decision.tariff_hash,
    }
