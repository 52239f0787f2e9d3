"""Publishing approved runs, and which tariff is in force on a date."""

import re
from datetime import date, datetime
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session, aliased

from pricing.errors import ConflictError, InputError
from pricing.governance.audit import acting, entry_details, record
from pricing.governance.review import latest_submission, require_unaltered
from pricing.governance.roles import Action, Actor
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import (
    AuditEntryRow,
    DecisionRow,
    PublicationRow,
    SubmissionRow,
)
from pricing.store.tables.runs import RunRow

_Later = aliased(PublicationRow)
_REPLACED_ON = (
    select(func.min(_Later.effective))
    .where(_Later.name == PublicationRow.name, _Later.effective > PublicationRow.effective)
    .scalar_subquery()
)
_PUBLICATIONS = (
    select(PublicationRow, DecisionRow, SubmissionRow, RunRow, _REPLACED_ON)
    .join_from(PublicationRow, DecisionRow)
    .join_from(DecisionRow, SubmissionRow)
    .join_from(SubmissionRow, RunRow)
    .where(DecisionRow.approved)
    .order_by(PublicationRow.name, PublicationRow.effective.desc())
)


def today() -> date:
    """The date in this machine's time zone."""
    return now().astimezone().date()


def parse_date(text: str) -> date:
    """Only the one form that nobody reads two ways."""
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a date; write it as YYYY-MM-DD")


def publish(database: Database, actor: Actor, reference: str, effective: date) -> dict[str, Any]:
    """Put an approved run in force from a date. Publishing an earlier one again rolls back."""
    with acting(database, actor, Action.PUBLISH) as session:
        run = find_run(session, reference)
        submission, decision = latest_submission(session, run)
        if submission is None or decision is None or not decision.approved:
            raise ConflictError(f"{run.label} has not been approved")
        require_unaltered(session, run, submission.method, decision.tariff_hash)
        _check_date(session, run.name, effective)
        moment = now()
        session.add(
            PublicationRow(
                name=run.name,
                effective=effective,
                submission_id=submission.id,
                published_by=actor.name,
                created_at=moment,
            )
        )
        details = {"method": submission.method, "tariff_hash": decision.tariff_hash}
        record(
            session, actor.name, "publish", run.label, moment, effective=str(effective), **details
        )
        return in_force(session, run.name, effective) or {}


def _check_date(session: Session, name: str, effective: date) -> None:
    """Past dates serve only to enter a name's history, in order, on its first day."""
    earlier = session.scalars(select(PublicationRow).filter_by(name=name)).all()
    if any(other.effective == effective for other in earlier):
        raise ConflictError(f"{name} already has a tariff that takes effect on {effective}")
    settled = any(
        other.created_at.astimezone().date() < today() or effective < other.effective <= today()
        for other in earlier
    )
    if effective < today() and (settled or _was_quoted(session, name, effective)):
        raise ConflictError(
            f"{effective} is past, and would change what was in force for {name}; "
            f"use {today()} or later"
        )


def _was_quoted(session: Session, name: str, since: date) -> bool:
    """Whether a quote was given for a day from `since` to yesterday."""
    quotes = select(AuditEntryRow).filter_by(action="quote")
    quotes = quotes.where(AuditEntryRow.subject.startswith(f"{name}@", autoescape=True))
    days = (str(entry_details(entry).get("on")) for entry in session.scalars(quotes))
    return any(str(since) <= day < str(today()) for day in days)


def in_force(session: Session, name: str, on: date) -> dict[str, Any] | None:
    """The name's last publication that took effect on or before the date."""
    return next(iter(tariff_history(session, name, on)), None)


def predecessor(
    session: Session, run: RunRow, approved_at: datetime | None
) -> dict[str, Any] | None:
    """The tariff that a run's reviewer compares it with; once approved, the one that they did."""
    moment = approved_at or now()
    query = _PUBLICATIONS.where(
        PublicationRow.name == run.name,
        PublicationRow.effective <= moment.astimezone().date(),
        PublicationRow.created_at <= moment,
        RunRow.id != run.id,
    )
    return next((_document(*row) for row in session.execute(query.limit(1))), None)


def tariff_history(
    session: Session,
    name: str | None = None,
    on: date | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[dict[str, Any]]:
    """By name, and latest first. With a date, only those in force on it."""
    query = _PUBLICATIONS if name is None else _PUBLICATIONS.where(PublicationRow.name == name)
    if on is not None:
        query = query.where(PublicationRow.effective <= on, func.coalesce(on < _REPLACED_ON, True))
    return [_document(*row) for row in session.execute(query.limit(limit).offset(offset))]


def _document(
    publication: PublicationRow,
    decision: DecisionRow,
    submission: SubmissionRow,
    run: RunRow,
    replaced_on: date | None,
) -> dict[str, Any]:
    return {
        "name": publication.name,
        "run": run.id,
        "version": run.version,
        "method": submission.method,
        "effective": str(publication.effective),
        "replaced_on": replaced_on and str(replaced_on),
        "in_force": publication.effective <= today() < (replaced_on or date.max),
        "author": run.author,
        "submitted_by": submission.submitted_by,
        "approved_by": decision.decided_by,
        "approved_at": decision.created_at.isoformat(),
        "published_by": publication.published_by,
        "published_at": publication.created_at.isoformat(),
        "tariff_hash": decision.tariff_hash,
    }
