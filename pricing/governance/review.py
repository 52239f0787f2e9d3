"""Submitting a run, and a second person's decision on it."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError, NotPermittedError, PricingError, suggestion
from pricing.governance.audit import acting, record
from pricing.governance.roles import Action, Actor
from pricing.governance.tokens import first_user
from pricing.store.database import Database
from pricing.store.results import tariff_hash
from pricing.store.runs import find_run, find_succeeded_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import CommentRow, DecisionRow, SubmissionRow
from pricing.store.tables.results import MethodResultRow
from pricing.store.tables.runs import RunRow

_LONGEST_TEXT = 10_000


def submit(database: Database, actor: Actor, reference: str, method: str) -> dict[str, Any]:
    """Put a run up for review with one method. A rejected run may be submitted again."""
    with acting(database, actor, Action.SUBMIT) as session:
        run = find_succeeded_run(session, reference)
        succeeded = select(MethodResultRow.method).filter_by(run_id=run.id, status="ok")
        if method not in (methods := sorted(session.scalars(succeeded))):
            hint = suggestion(method, methods)
            raise InputError(f"{run.label} has no premiums for '{method}'. {hint}")
        last, decision = latest_submission(session, run)
        if last and (decision is None or decision.approved):
            raise ConflictError(f"{run.label} is already {_state(decision)}, with {last.method}")
        submission = SubmissionRow(
            run_id=run.id,
            number=last.number + 1 if last else 1,
            method=method,
            tariff_hash=tariff_hash(session, run, method),
            submitted_by=actor.name,
            created_at=now(),
        )
        session.add(submission)
        bound = {"method": method, "tariff_hash": submission.tariff_hash}
        record(session, actor.name, "submit", run.label, submission.created_at, **bound)
        return _document(run, submission, None)


def approve(
    database: Database, actor: Actor, reference: str, seen_hash: str | None = None
) -> dict[str, Any]:
    """`seen_hash` is the tariff hash that the reviewer was shown, if they were shown one."""
    with acting(database, actor, Action.APPROVE) as session:
        run, submission = _undecided(session, reference)
        if objection := objection_to_approver(session, run, submission, actor):
            raise NotPermittedError(objection)
        if seen_hash not in (None, submission.tariff_hash):
            raise ConflictError(f"{run.label} was submitted again since you looked; look again")
        require_unaltered(session, run, submission.method, submission.tariff_hash)
        decision = _decide(session, actor, submission, None)
        bound = {"method": submission.method, "tariff_hash": decision.tariff_hash}
        record(session, actor.name, "approve", run.label, decision.created_at, **bound)
        return _document(run, submission, decision)


def reject(database: Database, actor: Actor, reference: str, reason: str) -> dict[str, Any]:
    """Turn a submission down."""
    with acting(database, actor, Action.REJECT) as session:
        run, submission = _undecided(session, reference)
        decision = _decide(session, actor, submission, _checked_text(reason, "reason"))
        details = {"method": submission.method, "reason": decision.reason}
        record(session, actor.name, "reject", run.label, decision.created_at, **details)
        return _document(run, submission, decision)


def comment(database: Database, actor: Actor, reference: str, text: str) -> dict[str, Any]:
    """Add a remark to a run."""
    with acting(database, actor, Action.COMMENT) as session:
        run = find_run(session, reference)
        row = CommentRow(
            run_id=run.id, author=actor.name, text=_checked_text(text, "comment"), created_at=now()
        )
        session.add(row)
        record(session, actor.name, "comment", run.label, row.created_at, text=row.text)
        return {"run": run.id} | _comment_document(row)


def objection_to_approver(
    session: Session, run: RunRow, submission: SubmissionRow, actor: Actor
) -> str | None:
    """Why this person cannot be the second one. Work from before users is the first user's."""
    for who, did in ((run.author, "made"), (submission.submitted_by, "submitted")):
        if actor.name == (who or first_user(session)):
            how = "" if who else ", as the first user, is taken to have"
            return f"{actor.name}{how} {did} {run.label}, so someone else must approve it"
    return None


def require_unaltered(session: Session, run: RunRow, method: str, expected: str) -> None:
    """Refuse premiums or models that are not the ones that were reviewed."""
    if tariff_hash(session, run, method) != expected:
        raise PricingError(
            f"the premiums or models of {run.label} no longer match the hash that review bound "
            "them to: the database was altered"
        )


def latest_submission(
    session: Session, run: RunRow
) -> tuple[SubmissionRow | None, DecisionRow | None]:
    """The run's last submission, and the decision on it."""
    query = select(SubmissionRow).filter_by(run_id=run.id).order_by(SubmissionRow.number.desc())
    submission = session.scalar(query.limit(1))
    return submission, session.get(DecisionRow, submission.id) if submission else None


def review_state(session: Session, run: RunRow) -> dict[str, Any]:
    """A run's submissions, newest first, and its comments."""
    submissions = list_submissions(session, run_id=run.id)
    comments = select(CommentRow).filter_by(run_id=run.id).order_by(CommentRow.id)
    return {
        "state": submissions[0]["state"] if submissions else None,
        "submissions": submissions,
        "comments": [_comment_document(row) for row in session.scalars(comments)],
    }


def review_states(session: Session) -> dict[int, str]:
    """The state of every run that was ever submitted, by run id."""
    return {entry["run"]: entry["state"] for entry in reversed(list_submissions(session))}


def list_submissions(
    session: Session,
    run_id: int | None = None,
    undecided: bool | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[dict[str, Any]]:
    """Newest first."""
    query = (
        select(RunRow, SubmissionRow, DecisionRow)
        .join_from(SubmissionRow, RunRow)
        .outerjoin(DecisionRow, DecisionRow.submission_id == SubmissionRow.id)
        .order_by(SubmissionRow.id.desc())
    )
    if run_id is not None:
        query = query.where(RunRow.id == run_id)
    if undecided is not None:
        waiting = DecisionRow.submission_id.is_(None)
        query = query.where(waiting if undecided else ~waiting)
    return [_document(*row) for row in session.execute(query.limit(limit).offset(offset))]


def _undecided(session: Session, reference: str) -> tuple[RunRow, SubmissionRow]:
    run = find_run(session, reference)
    submission, decision = latest_submission(session, run)
    if submission is None:
        raise ConflictError(f"{run.label} has not been submitted")
    if decision is not None:
        raise ConflictError(f"{run.label} was already {_state(decision)} by {decision.decided_by}")
    return run, submission


def _state(decision: DecisionRow | None) -> str:
    if decision is None:
        return "submitted"
    return "approved" if decision.approved else "rejected"


def _decide(
    session: Session, actor: Actor, submission: SubmissionRow, objection: str | None
) -> DecisionRow:
    decision = DecisionRow(
        submission_id=submission.id,
        approved=objection is None,
        reason=objection,
        tariff_hash=submission.tariff_hash,
        decided_by=actor.name,
        created_at=now(),
    )
    session.add(decision)
    return decision


def _checked_text(text: str, what: str) -> str:
    text = text.replace("\x00", "").encode(errors="replace").decode().strip()
    if not 0 < len(text) <= _LONGEST_TEXT:
        raise InputError(f"a {what} has 1 to {_LONGEST_TEXT:,} characters")
    return text


def _comment_document(row: CommentRow) -> dict[str, Any]:
    return {"author": row.author, "text": row.text, "at": row.created_at.isoformat()}


def _document(
    run: RunRow, submission: SubmissionRow, decision: DecisionRow | None
) -> dict[str, Any]:
    return {
        "run": run.id,
        "name": run.name,
        "version": run.version,
        "author": run.author,
        "state": _state(decision),
        "method": submission.method,
        "tariff_hash": submission.tariff_hash,
        "submitted_by": submission.submitted_by,
        "submitted_at": submission.created_at.isoformat(),
        "decided_by": decision and decision.decided_by,
        "decided_at": decision and decision.created_at.isoformat(),
        "reason": decision and decision.reason,
    }
