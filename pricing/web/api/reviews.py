"""Submitting, deciding and commenting."""

from typing import Annotated

from fastapi import APIRouter

from pricing.governance import review
from pricing.governance.roles import Action
from pricing.store.runs import find_run
from pricing.web.api.calls import Body, Call, Document, Page, Paged, Reader, permitted

router = APIRouter(tags=["review"])


class Submission(Body):
    """The method whose premiums are to be charged."""

    method: str


class Approval(Body):
    """With `tariff_hash`, approval is refused unless that is what was submitted."""

    tariff_hash: str | None = None


class Rejection(Body):
    """Why."""

    reason: str


class Comment(Body):
    """A remark."""

    text: str


@router.get("/reviews")
def reviews(call: Reader, paging: Paged, undecided: bool = True) -> Page:
    """The submissions that wait for a decision, or those that have one."""
    with call.database.reading() as session:
        return paging.of(review.list_submissions, session, undecided=undecided)


@router.get("/runs/{run}/review")
def review_state(call: Reader, run: str) -> Document:
    """A run's submissions and comments."""
    with call.database.reading() as session:
        return review.review_state(session, find_run(session, run))


@router.post("/runs/{run}/submit")
def submit(call: Annotated[Call, permitted(Action.SUBMIT)], run: str, body: Submission) -> Document:
    """Put a run up for review."""
    return review.submit(call.database, call.actor, run, body.method)


@router.post("/runs/{run}/approve")
def approve(
    call: Annotated[Call, permitted(Action.APPROVE)], run: str, body: Approval | None = None
) -> Document:
    """Approve a run that someone else made and submitted."""
    return review.approve(call.database, call.actor, run, body.tariff_hash if body else None)


@router.post("/runs/{run}/reject")
def reject(call: Annotated[Call, permitted(Action.REJECT)], run: str, body: Rejection) -> Document:
    """Turn a submitted run down."""
    return review.reject(call.database, call.actor, run, body.reason)


@router.post("/runs/{run}/comments", status_code=201)
def comment(call: Annotated[Call, permitted(Action.COMMENT)], run: str, body: Comment) -> Document:
    """Add a remark to a run."""
    return review.comment(call.database, call.actor, run, body.text)
