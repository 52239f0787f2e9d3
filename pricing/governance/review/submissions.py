"""Submissions, their approvals and the comments on a run."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from pricing.governance.review.policy import rules_of
from pricing.records import Record, Versioned, fields_of
from pricing.store.tables.governance import (
    ApprovalRow,
    CommentRow,
    DecisionRow,
    RevocationRow,
    SubmissionRow,
    WithdrawalRow,
)
from pricing.store.tables.runs import RunRow


class ReviewState(StrEnum):
    """A submission stays `submitted` until it has all the approvals that it needs."""

    SUBMITTED = "submitted"
    APPROVED = "approved"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"
    REVOKED = "revoked"


@dataclass(frozen=True, kw_only=True)
class Approval(Record):
    """One person's approval."""

    by: str
    at: datetime
    acknowledged: list[str]
    """The codes of the serious warnings that they said they had weighed."""
    unacknowledged: list[str] | None
    """The codes of the others. Null if a release before 0.3 did not record them."""


@dataclass(frozen=True, kw_only=True)
class Revocation(Record):
    """An approval taken back, because the run was found to be wrong."""

    by: str
    at: datetime
    reason: str


@dataclass(frozen=True, kw_only=True)
class SubmittedTariff(Versioned):
    """A run's premiums by one method, and the hash that review binds them to."""

    submission: int
    """The submission's id."""
    method: str
    tariff_hash: str
    """SHA-256 of the spec, models, parameters, rating table, commercial terms and premiums."""
    author: str | None
    """Of the run. Null for work from before there were users."""
    submitted_by: str | None


@dataclass(frozen=True, kw_only=True)
class Submission(SubmittedTariff):
    """A run that was put up for review."""

    number: int
    """It counts the run's submissions."""
    state: ReviewState
    submitted_at: datetime
    approvals: list[Approval]
    approvals_needed: int
    decided_by: str | None
    """Who rejected it, or gave its last approval."""
    decided_at: datetime | None
    reason: str | None
    """Why it was rejected."""
    withdrawn_by: str | None
    withdrawn_at: datetime | None
    revocation: Revocation | None

    @property
    def unacknowledged(self) -> list[str]:
        """The codes of the serious warnings that some approver passed over."""
        return sorted({code for each in self.approvals for code in each.unacknowledged or []})

    @property
    def is_live(self) -> bool:
        """Whether it may still lead to a publication."""
        return self.state in (ReviewState.SUBMITTED, ReviewState.APPROVED)


@dataclass(frozen=True, kw_only=True)
class Comment(Record):
    """A remark on a run."""

    run: int
    author: str | None
    text: str
    at: datetime


@dataclass(frozen=True, kw_only=True)
class ReviewHistory(Record):
    """What people have done with a run."""

    state: ReviewState | None
    """Of the last submission, if there is one."""
    submissions: list[Submission]
    """Newest first."""
    comments: list[Comment]


_SUBMISSIONS = (
    select(RunRow, SubmissionRow, DecisionRow, WithdrawalRow, RevocationRow)
    .join_from(SubmissionRow, RunRow)
    .outerjoin(DecisionRow, DecisionRow.submission_id == SubmissionRow.id)
    .outerjoin(WithdrawalRow, WithdrawalRow.submission_id == SubmissionRow.id)
    .outerjoin(RevocationRow, RevocationRow.submission_id == SubmissionRow.id)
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
    needed = rules_of(session).approvals
    return [
        _submission(
            run, submission, decision, withdrawal, revoked, approvals[submission.id], needed
        )
        for run, submission, decision, withdrawal, revoked in session.execute(query)
    ]


def latest_submission(session: Session, run: RunRow) -> Submission | None:
    """The run's last submission."""
    return next(iter(list_submissions(session, run.id, limit=1)), None)


def latest_submissions(session: Session) -> dict[int, Submission]:
    """The last submission of every run that has one, by run id."""
    return {entry.run: entry for entry in reversed(list_submissions(session))}


def review_history(session: Session, run: RunRow) -> ReviewHistory:
    """A run's submissions and comments."""
    submissions = list_submissions(session, run_id=run.id)
    comments = select(CommentRow).filter_by(run_id=run.id).order_by(CommentRow.id)
    return ReviewHistory(
        state=submissions[0].state if submissions else None,
        submissions=submissions,
        comments=[comment_of(row) for row in session.scalars(comments)],
    )


def approvals_of(session: Session, submission_ids: Select[int]) -> dict[int, list[Approval]]:
    """In the order given, by submission."""
    query = select(ApprovalRow).where(ApprovalRow.submission_id.in_(submission_ids))
    found = defaultdict(list)
    for row in session.scalars(query.order_by(ApprovalRow.id)):
        found[row.submission_id].append(
            Approval(
                by=row.approved_by,
                at=row.created_at,
                acknowledged=row.acknowledged,
                unacknowledged=row.unacknowledged,
            )
        )
    return found


def comment_of(row: CommentRow) -> Comment:
    """A stored comment as users see it."""
    return Comment(run=row.run_id, author=row.author, text=row.text, at=row.created_at)


def revocation_of(row: RevocationRow | None) -> Revocation | None:
    """A stored revocation, if there is one, as users see it."""
    return Revocation(by=row.revoked_by, at=row.created_at, reason=row.reason) if row else None


def submitted_tariff(run: RunRow, submission: SubmissionRow) -> SubmittedTariff:
    """What a submission and its publications have in common."""
    return SubmittedTariff(
        submission=submission.id,
        run=run.id,
        name=run.name,
        version=run.version,
        method=submission.method,
        tariff_hash=submission.tariff_hash,
        author=run.author,
        submitted_by=submission.submitted_by,
    )


def _submission(
    run: RunRow,
    submission: SubmissionRow,
    decision: DecisionRow | None,
    withdrawal: WithdrawalRow | None,
    revoked: RevocationRow | None,
    approvals: list[Approval],
    needed: int,
) -> Submission:
    state = ReviewState.WITHDRAWN if withdrawal else ReviewState.SUBMITTED
    # Lowering the policy approves nothing by itself: it always takes one more person.
    needed = max(needed, len(approvals) + 1)
    if decision:
        state = ReviewState.APPROVED if decision.approved else ReviewState.REJECTED
    return Submission(
        **fields_of(submitted_tariff(run, submission)),
        number=submission.number,
        state=ReviewState.REVOKED if revoked else state,
        submitted_at=submission.created_at,
        approvals=approvals,
        approvals_needed=len(approvals) if decision and decision.approved else needed,
        decided_by=decision.decided_by if decision else None,
        decided_at=decision.created_at if decision else None,
        reason=decision.reason if decision else None,
        withdrawn_by=withdrawal.withdrawn_by if withdrawal else None,
        withdrawn_at=withdrawal.created_at if withdrawal else None,
        revocation=revocation_of(revoked),
    )
