"""Submitting, deciding and commenting."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from pricing.governance.access.roles import Action
from pricing.governance.review import decisions, policy, submissions
from pricing.governance.review.briefing import Briefing, briefing
from pricing.governance.review.decisions import ApprovedSubmission
from pricing.governance.review.policy import Policy
from pricing.governance.review.revocation import RevokedSubmission, revoke
from pricing.governance.review.submissions import Comment, ReviewHistory, Submission
from pricing.records import fields_of
from pricing.spec.values import Text
from pricing.store.runs import find_run
from pricing.web.api.calls import (
    Body,
    Call,
    Paged,
    Reader,
    RunReference,
    answers,
    permitted,
)
from pricing.web.paging import Page

router = APIRouter(tags=["review"])

Submitter = Annotated[Call, permitted(Action.SUBMIT)]

_DECIDED = answers(Submission, 404, 409, 413)


@dataclass(frozen=True, kw_only=True)
class Review(ReviewHistory):
    """A run's submissions and comments, and what its reviewers are shown."""

    briefing: Briefing | None
    """Null until the run has succeeded."""


class SubmissionRequest(Body):
    """The method whose premiums are to be charged."""

    method: str


class ApprovalRequest(Body):
    """With `tariff_hash`, approval is refused unless that is what was submitted."""

    tariff_hash: str | None = None
    acknowledged: list[str] = Field(default=[], description="Codes of serious warnings.")


class Reason(Body):
    """Why a run is rejected, or its approval revoked."""

    reason: str


class NewComment(Body):
    """A remark to keep with the run for good, so it should name no customer."""

    text: str


class PolicyChange(Body):
    """Fields of the policy. One that is left out stays as it is."""

    approvals: Annotated[int, Field(ge=1, le=policy.MOST_APPROVALS, strict=True)] | None = None
    require_acknowledgement: bool | None = None
    discard_unused_columns: bool | None = None
    timezone: Text | None = None


@router.get("/reviews", **answers(Page[Submission]))
def reviews(call: Reader, paging: Paged, undecided: bool = True) -> Page[Submission]:
    """The submissions that wait for a decision, or those that no longer do."""
    with call.database.reading() as session:
        return paging.of(submissions.list_submissions, session, undecided=undecided)


@router.get("/runs/{run}/review", **answers(Review, 404, 409))
def review_state(
    call: Reader, run: RunReference, method: Text | None = None, wait: bool = False
) -> Review:
    """A run's submissions and comments, and how it differs from the tariff that it would follow.

    A large run's impact may still be `pending`, unless you `wait`.
    """
    with call.database.reading() as session:
        row = find_run(session, run)
        state = submissions.review_history(session, row)
    succeeded = row.status == "succeeded"
    shown = briefing(call.database, row.id, method, wait=wait) if succeeded else None
    return Review(**fields_of(state), briefing=shown)


@router.post("/runs/{run}/submit", **_DECIDED)
def submit(call: Submitter, run: RunReference, body: SubmissionRequest) -> Submission:
    """Put a run up for review."""
    return decisions.submit(call.database, call.actor, run, body.method)


@router.post("/runs/{run}/withdraw", **answers(Submission, 404, 409))
def withdraw(call: Submitter, run: RunReference) -> Submission:
    """Take back a submission that is not yet decided."""
    return decisions.withdraw(call.database, call.actor, run)


@router.post("/runs/{run}/approve", **answers(ApprovedSubmission, 404, 409, 413))
def approve(
    call: Annotated[Call, permitted(Action.APPROVE)],
    run: RunReference,
    body: ApprovalRequest | None = None,
) -> ApprovedSubmission:
    """Approve a run that someone else made and submitted."""
    body = body or ApprovalRequest()
    return decisions.approve(call.database, call.actor, run, body.tariff_hash, body.acknowledged)


@router.post("/runs/{run}/reject", **_DECIDED)
def reject(
    call: Annotated[Call, permitted(Action.REJECT)], run: RunReference, body: Reason
) -> Submission:
    """Turn a submitted run down."""
    return decisions.reject(call.database, call.actor, run, body.reason)


@router.post("/runs/{run}/revoke", **answers(RevokedSubmission, 404, 409, 413))
def revoke_approval(
    call: Annotated[Call, permitted(Action.REVOKE)], run: RunReference, body: Reason
) -> RevokedSubmission:
    """Take an approval back, and cancel the run's publications that have not begun."""
    return revoke(call.database, call.actor, run, body.reason)


@router.post("/runs/{run}/comments", **answers(Comment, 404, 413, status=201))
def comment(
    call: Annotated[Call, permitted(Action.COMMENT)], run: RunReference, body: NewComment
) -> Comment:
    """Add a remark to a run."""
    return decisions.comment(call.database, call.actor, run, body.text)


@router.get("/policy", **answers(Policy))
def show_policy(call: Reader) -> Policy:
    """The rules that an admin has set."""
    with call.database.reading() as session:
        return policy.review_policy(session)


@router.put("/policy", **answers(Policy, 409, 413))
def set_policy(call: Annotated[Call, permitted(Action.SET_POLICY)], body: PolicyChange) -> Policy:
    """Change the policy."""
    return policy.set_policy(call.database, call.actor, **body.model_dump())
