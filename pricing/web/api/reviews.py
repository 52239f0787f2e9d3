"""Submitting, deciding and commenting."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from pricing.governance.access.roles import Action
from pricing.governance.review import decisions, policy, submissions
from pricing.governance.review.briefing import Briefing, briefing
from pricing.governance.review.policy import Policy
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

_DECIDED = answers(Submission, 403, 404, 409, 413)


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


class Rejection(Body):
    """Why."""

    reason: str


class NewComment(Body):
    """A remark."""

    text: str


class PolicyChange(Body):
    """How many people have to approve a tariff."""

    approvals: Annotated[int, Field(ge=1, le=policy.MOST_APPROVALS, strict=True)]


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


@router.post("/runs/{run}/withdraw", **answers(Submission, 403, 404, 409))
def withdraw(call: Submitter, run: RunReference) -> Submission:
    """Take back a submission that is not yet decided."""
    return decisions.withdraw(call.database, call.actor, run)


@router.post("/runs/{run}/approve", **_DECIDED)
def approve(
    call: Annotated[Call, permitted(Action.APPROVE)],
    run: RunReference,
    body: ApprovalRequest | None = None,
) -> Submission:
    """Approve a run that someone else made and submitted."""
    body = body or ApprovalRequest()
    return decisions.approve(call.database, call.actor, run, body.tariff_hash, body.acknowledged)


@router.post("/runs/{run}/reject", **_DECIDED)
def reject(
    call: Annotated[Call, permitted(Action.REJECT)], run: RunReference, body: Rejection
) -> Submission:
    """Turn a submitted run down."""
    return decisions.reject(call.database, call.actor, run, body.reason)


@router.post("/runs/{run}/comments", **answers(Comment, 403, 404, 413, status=201))
def comment(
    call: Annotated[Call, permitted(Action.COMMENT)], run: RunReference, body: Comment
) -> Comment:
    """Add a remark to a run."""
    return decisions.comment(call.database, call.actor, run, body.text)


@router.get("/policy", **answers(Policy))
def show_policy(call: Reader) -> Policy:
    """How many approvals a tariff needs."""
    with call.database.reading() as session:
        return policy.review_policy(session)


@router.put("/policy", **answers(Policy, 403, 413))
def set_policy(call: Annotated[Call, permitted(Action.SET_POLICY)], body: PolicyChange) -> Policy:
    """Set how many approvals a tariff needs."""
    return policy.set_policy(call.database, call.actor, body.approvals)
