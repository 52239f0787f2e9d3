"""Submitting a run, and other people's decision on it.

An action checks the state, does its long work, and only then takes the lock and checks again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError, NotPermittedError, suggestion
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, acting_on, record
from pricing.governance.review.acknowledgement import (
    require_none_open,
    unacknowledged,
    warnings_to_weigh,
)
from pricing.governance.review.four_eyes import has_approved, may_withdraw, objection_to_approver
from pricing.governance.review.impacts import keep_awaited_impacts
from pricing.governance.review.policy import rules_of
from pricing.governance.review.seals import require_unaltered, take_hashes
from pricing.governance.review.submissions import (
    Comment,
    ReviewState,
    Submission,
    comment_of,
    latest_submission,
)
from pricing.notices import Notice
from pricing.records import fields_of
from pricing.spec.covers import WHOLE
from pricing.store.database import Database
from pricing.store.runs import find_run, find_succeeded_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import (
    ApprovalRow,
    CommentRow,
    DecisionRow,
    SealRow,
    SubmissionRow,
    WithdrawalRow,
)
from pricing.store.tables.results import MethodResultRow
from pricing.store.tables.runs import RunRow

_LONGEST_TEXT = 10_000


@dataclass(frozen=True, kw_only=True)
class ApprovedSubmission(Submission):
    """A submission that has just been given an approval, which is the last of its `approvals`."""

    serious_warnings: list[Notice]
    """The run's, as far as they concern the method."""


def submit(database: Database, actor: Actor, reference: str, method: str) -> Submission:
    """Put a run up for review with one method. After a rejection or withdrawal, it may be again."""
    actor.require(Action.SUBMIT)
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        require_premiums(session, run, method)
        _next_number(session, run)
    hashes = take_hashes(database, run.id, method)
    with acting_on(database, actor, Action.SUBMIT, run.id) as (session, _):
        row = SubmissionRow(
            run_id=run.id,
            number=_next_number(session, run),
            method=method,
            tariff_hash=hashes.tariff_hash,
            submitted_by=actor.name,
            created_at=now(),
        )
        session.add(row)
        session.flush()
        session.add(SealRow(submission_id=row.id, quoting_hash=hashes.quoting_hash))
        bound = {"method": method, **hashes._asdict()}
        record(session, actor.name, "submit", run.label, row.created_at, **bound)
        submission = _submission(session, run)
    keep_awaited_impacts(database, run.name)
    return submission


def withdraw(database: Database, actor: Actor, reference: str) -> Submission:
    """Take back a submission that is not yet decided. Its approvals lapse."""
    with acting(database, actor, Action.SUBMIT) as session:
        run = find_run(session, reference)
        submission = _undecided(session, run)
        if not may_withdraw(submission, actor):
            raise NotPermittedError(
                f"only the author or submitter of {run.label}, or an admin, can withdraw it"
            )
        row = WithdrawalRow(
            submission_id=submission.submission, withdrawn_by=actor.name, created_at=now()
        )
        session.add(row)
        method = submission.method
        record(session, actor.name, "withdraw", run.label, row.created_at, method=method)
        return _submission(session, run)


def approve(
    database: Database,
    actor: Actor,
    reference: str,
    seen_hash: str | None = None,
    acknowledged: Sequence[str] = (),
    must_acknowledge: bool = False,
) -> ApprovedSubmission:
    """Add one approval. The last that the policy needs decides.

    `seen_hash` is the tariff hash that the reviewer was shown, if they were shown one.
    `acknowledged` has codes of serious warnings; with `must_acknowledge`, or if the policy says so,
    it needs them all.
    """
    actor.require(Action.APPROVE)
    codes = sorted(set(acknowledged))
    with database.reading() as session:
        run = find_run(session, reference)
        submission = _approvable(session, run, actor, seen_hash)
    hashes = require_unaltered(database, submission)
    warnings = warnings_to_weigh(database, submission, codes)
    with acting(database, actor, Action.APPROVE) as session:
        submission, moment = _approvable(session, run, actor, hashes.tariff_hash), now()
        left = unacknowledged(warnings, codes)
        if must_acknowledge or rules_of(session).require_acknowledgement:
            require_none_open(warnings, left)
        given, needed = len(submission.approvals) + 1, submission.approvals_needed
        of = {"submission_id": submission.submission, "created_at": moment}
        session.add(
            ApprovalRow(approved_by=actor.name, acknowledged=codes, unacknowledged=left, **of)
        )
        if given == needed:
            session.add(
                DecisionRow(
                    approved=True, tariff_hash=hashes.tariff_hash, decided_by=actor.name, **of
                )
            )
        details = {"method": submission.method, "acknowledged": codes, **hashes._asdict()}
        details |= {"approvals": given, "approvals_needed": needed, "unacknowledged": left}
        record(session, actor.name, "approve", run.label, moment, **details)
        after = _submission(session, run)
    return ApprovedSubmission(**fields_of(after), serious_warnings=warnings)


def reject(database: Database, actor: Actor, reference: str, reason: str) -> Submission:
    """Turn a submission down, whatever approvals it has so far."""
    with acting(database, actor, Action.REJECT) as session:
        run = find_run(session, reference)
        submission = _undecided(session, run)
        decision = DecisionRow(
            submission_id=submission.submission,
            approved=False,
            reason=checked_text(reason, "reason"),
            tariff_hash=submission.tariff_hash,
            decided_by=actor.name,
            created_at=now(),
        )
        session.add(decision)
        details = {"method": submission.method, "reason": decision.reason}
        record(session, actor.name, "reject", run.label, decision.created_at, **details)
        return _submission(session, run)


def comment(database: Database, actor: Actor, reference: str, text: str) -> Comment:
    """Add a remark to a run."""
    with acting_on(database, actor, Action.COMMENT, reference) as (session, run):
        row = CommentRow(
            run_id=run.id, author=actor.name, text=checked_text(text, "comment"), created_at=now()
        )
        session.add(row)
        record(session, actor.name, "comment", run.label, row.created_at, text=row.text)
        return comment_of(row)


def require_premiums(session: Session, run: RunRow, method: str) -> None:
    """Refuse a method that the run does not have, or that failed."""
    succeeded = select(MethodResultRow.method).filter_by(run_id=run.id, cover=WHOLE, status="ok")
    if method not in (methods := sorted(session.scalars(succeeded))):
        hint = suggestion(method, methods)
        raise InputError(f"{run.label} has no premiums for '{method}'. {hint}")


def require_unrevoked(submission: Submission) -> None:
    """A run that was found wrong is never reviewed or published again."""
    if revocation := submission.revocation:
        raise ConflictError(
            f"the approval of {submission.label} was revoked by {revocation.by} "
            f"({revocation.reason}); make a new version, and have that approved"
        )


def checked_text(text: str, what: str) -> str:
    """A reason or a comment, fit to be stored."""
    text = text.replace("\x00", "").encode(errors="replace").decode().strip()
    if not 0 < len(text) <= _LONGEST_TEXT:
        raise InputError(f"a {what} has 1 to {_LONGEST_TEXT:,} characters")
    return text


def _next_number(session: Session, run: RunRow) -> int:
    last = latest_submission(session, run)
    if last:
        require_unrevoked(last)
    if last and last.is_live:
        raise ConflictError(f"{run.label} is already {last.state}, with {last.method}")
    return last.number + 1 if last else 1


def _submission(session: Session, run: RunRow) -> Submission:
    if (submission := latest_submission(session, run)) is None:
        raise ConflictError(f"{run.label} has not been submitted")
    return submission


def _undecided(session: Session, run: RunRow) -> Submission:
    require_unrevoked(submission := _submission(session, run))
    if submission.state is not ReviewState.SUBMITTED:
        who = submission.decided_by or submission.withdrawn_by or "the sole operator"
        raise ConflictError(f"{run.label} was already {submission.state} by {who}")
    return submission


def _approvable(session: Session, run: RunRow, actor: Actor, seen_hash: str | None) -> Submission:
    submission = _undecided(session, run)
    if objection := objection_to_approver(session, submission, actor):
        raise (ConflictError if has_approved(submission, actor) else NotPermittedError)(objection)
    if seen_hash not in (None, submission.tariff_hash):
        raise ConflictError(f"{run.label} was submitted again since you looked; look again")
    return submission
