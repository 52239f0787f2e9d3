"""Submissions, their approvals and the comments on a run, as JSON."""

from collections import defaultdict
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.governance.review.policy import approvals_needed
from pricing.store.tables.governance import (
    ApprovalRow,
    CommentRow,
    DecisionRow,
    SubmissionRow,
    WithdrawalRow,
)
from pricing.store.tables.runs import RunRow

Submission = dict[str, Any]

_SUBMISSIONS = (
    select(RunRow, SubmissionRow, DecisionRow, WithdrawalRow)
    .join_from(SubmissionRow, RunRow)
    .outerjoin(DecisionRow, DecisionRow.submission_id == SubmissionRow.id)
    .outerjoin(WithdrawalRow, WithdrawalRow.submission_id == SubmissionRow.id)
    .order_by(SubmissionRow.id.desc())
)
_WAITING = DecisionRow.submission_id.is_(None) & WithdrawalRow.submission_id.is_(None)


def list_submissions(
    session: Session,
    run_id: int | None = None,
    undecided: bool | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[Submission]:
    """Newest first. One that was withdrawn counts as decided."""
    query = _SUBMISSIONS if run_id is None else _SUBMISSIONS.where(RunRow.id == run_id)
    if undecided is not None:
        query = query.where(_WAITING if undecided else ~_WAITING)
    query = query.limit(limit).offset(offset)
    approvals = approvals_of(session, query.with_only_columns(SubmissionRow.id))
    needed = approvals_needed(session)
    return [
        _document(run, submission, decision, withdrawal, approvals[submission.id], needed)
        for run, submission, decision, withdrawal in session.execute(query)
    ]


def latest_submission(session: Session, run: RunRow) -> Submission | None:
    """The run's last submission."""
    return next(iter(list_submissions(session, run.id, limit=1)), None)


def latest_submissions(session: Session) -> dict[int, Submission]:
    """The last submission of every run that has one, by run id."""
    return {entry["run"]: entry for entry in reversed(list_submissions(session))}


def review_state(session: Session, run: RunRow) -> dict[str, Any]:
    """A run's submissions, newest first, and its comments."""
    submissions = list_submissions(session, run_id=run.id)
    comments = select(CommentRow).filter_by(run_id=run.id).order_by(CommentRow.id)
    return {
        "state": submissions[0]["state"] if submissions else None,
        "submissions": submissions,
        "comments": [comment_document(row) for row in session.scalars(comments)],
    }


def approvals_of(session: Session, submission_ids: Any) -> dict[int, list[dict[str, Any]]]:
    """In the order given, by submission. The ids are a list or a query."""
    query = select(ApprovalRow).where(ApprovalRow.submission_id.in_(submission_ids))
    found = defaultdict(list)
    for row in session.scalars(query.order_by(ApprovalRow.id)):
        at = row.created_at.isoformat()
        found[row.submission_id].append(
            {"by": row.approved_by, "at": at, "acknowledged": row.acknowledged}
        )
    return found


def comment_document(row: CommentRow) -> dict[str, Any]:
    """A comment as JSON."""
    return {"author": row.author, "text": row.text, "at": row.created_at.isoformat()}


def _document(
    run: RunRow,
    submission: SubmissionRow,
    decision: DecisionRow | None,
    withdrawal: WithdrawalRow | None,
    approvals: list[dict[str, Any]],
    needed: int,
) -> Submission:
    state = "withdrawn" if withdrawal else "submitted"
    # Lowering the policy approves nothing by itself: it always takes one more person.
    needed = max(needed, len(approvals) + 1)
    if decision:
        state = "approved" if decision.approved else "rejected"
    return {
        "submission": submission.id,
        "number": submission.number,
        "run": run.id,
        "name": run.name,
        "version": run.version,
        "author": run.author,
        "state": state,
        "method": submission.method,
        "tariff_hash": submission.tariff_hash,
        "submitted_by": submission.submitted_by,
        "submitted_at": submission.created_at.isoformat(),
        "approvals": approvals,
        "approvals_needed": len(approvals) if state == "approved" else needed,
        "decided_by": decision and decision.decided_by,
        "decided_at": decision and decision.created_at.isoformat(),
        "reason": decision and decision.reason,
        "withdrawn_by": withdrawal and withdrawal.withdrawn_by,
        "withdrawn_at": withdrawal and withdrawal.created_at.isoformat(),
    }
