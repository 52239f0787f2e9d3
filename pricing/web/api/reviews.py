"""Submitting, deciding and commenting."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from pricing.governance.access.roles import Action
from pricing.governance.review import decisions, policy, submissions
from pricing.governance.review.briefing import briefing
from pricing.spec.values import Text
from pricing.store.runs import find_run
from pricing.web.api.calls import (
    Body,
    Call,
    Document,
    Paged,
    Reader,
    RunReference,
    answers,
    permitted,
)
from pricing.web.api.shapes import reviews as shapes
from pricing.web.api.shapes.common import Page

router = APIRouter(tags=["review"])

Submitter = Annotated[Call, permitted(Action.SUBMIT)]

_DECIDED = answers(shapes.SubmittedRun, 403, 404, 409, 413)


class Submission(Body):
    """The method whose premiums are to be charged."""

    method: str


class Approval(Body):
    """With `tariff_hash`, approval is refused unless that is what was submitted."""

    tariff_hash: str | None = None
    acknowledged: list[str] = Field(default=[], description="Codes of serious warnings.")


class Rejection(Body):
    """Why."""

    reason: str


class Comment(Body):
    """A remark."""

    text: str


class PolicyChange(Body):
    """How many people have to approve a tariff."""

    approvals: Annotated[int, Field(ge=1, le=policy.MOST_APPROVALS, strict=True)]


@router.get("/reviews", **answers(Page[shapes.SubmittedRun]))
def reviews(call: Reader, paging: Paged, undecided: bool = True) -> Document:
    """The submissions that wait for a decision, or those that no longer do."""
    with call.database.reading() as session:
        return paging.of(submissions.list_submissions, session, undecided=undecided)


@router.get("/runs/{run}/review", **answers(shapes.Review, 404, 409))
def review_state(
    call: Reader, run: RunReference, method: Text | None = None, wait: bool = False
) -> Document:
    """A run's submissions and comments, and how it differs from the tariff that it would follow.

    A large run's impact may still be `pending`, unless you `wait`.
    """
    with call.database.reading() as session:
        row = find_run(session, run)
        state = submissions.review_state(session, row)
    succeeded = row.status == "succeeded"
    shown = briefing(call.database, row.id, method, wait=wait) if succeeded else None
    return state | {"briefing": shown}


@router.post("/runs/{run}/submit", **_DECIDED)
def submit(call: Submitter, run: RunReference, body: Submission) -> Document:
    """Put a run up for review."""
    return decisions.submit(call.database, call.actor, run, body.method)


@router.post("/runs/{run}/withdraw", **answers(shapes.SubmittedRun, 403, 404, 409))
def withdraw(call: Submitter, run: RunReference) -> Document:
    """Take back a submission that is not yet decided."""
    return decisions.withdraw(call.database, call.actor, run)


@router.post("/runs/{run}/approve", **_DECIDED)
def approve(
    call: Annotated[Call, permitted(Action.APPROVE)],
    run: RunReference,
    body: Approval | None = None,
) -> Document:
    """Approve a run that someone else made and submitted."""
    body = body or Approval()
    return decisions.approve(call.database, call.actor, run, body.tariff_hash, body.acknowledged)


@router.post("/runs/{run}/reject", **_DECIDED)
def reject(
    call: Annotated[Call, permitted(Action.REJECT)], run: RunReference, body: Rejection
) -> Document:
    """Turn a submitted run down."""
    return decisions.reject(call.database, call.actor, run, body.reason)


@router.post("/runs/{run}/comments", **answers(shapes.Remark, 403, 404, 413, status=201))
def comment(
    call: Annotated[Call, permitted(Action.COMMENT)], run: RunReference, body: Comment
) -> Document:
    """Add a remark to a run."""
    return decisions.comment(call.database, call.actor, run, body.text)


@router.get("/policy", **answers(shapes.Policy))
def show_policy(call: Reader) -> Document:
    """How many approvals a tariff needs."""
    with call.database.reading() as session:
        return policy.review_policy(session)


@router.put("/policy", **answers(shapes.Policy, 403, 413))
def set_policy(call: Annotated[Call, permitted(Action.SET_POLICY)], body: PolicyChange) -> Document:
    """Set how many approvals a tariff needs."""
    return policy.set_policy(call.database, call.actor, body.approvals)
