"""The review queue, and the page on which a run is decided and published."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance import publication, review, submissions
from pricing.governance.briefing import briefing
from pricing.governance.dates import parse_date, today
from pricing.governance.roles import Action
from pricing.governance.tariffs import tariff_history
from pricing.reporting import change_listings, record_listings, run_listings
from pricing.runs.documents import run_document
from pricing.store.runs import find_succeeded_run
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading, Visit, posting, see
from pricing.web.paging import Offset

router = APIRouter()


@router.get("/reviews")
def queue(visit: Reading, offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        waiting = submissions.list_submissions(session, undecided=True)
        decided = paged(visit, offset, submissions.list_submissions, session, undecided=False)
    return visit.page("reviews.html", waiting=waiting, decided=decided)


@router.get("/runs/{run}/review")
def review_page(visit: Reading, run: str) -> Response:
    with visit.database.reading() as session:
        row = find_succeeded_run(session, run)
        document, state = (
            run_document(session, row, classes=False),
            submissions.review_state(session, row),
        )
        submission = submissions.latest_submission(session, row)
        history = tariff_history(session, row.name)
        objection = submission and review.objection_to_approver(session, submission, visit.actor)
    shown = briefing(visit.database, row.id)
    method, in_force, impact = shown["method"], shown["follows"], shown["impact"]
    return visit.page(
        "review.html",
        run=document,
        review=state,
        method=method,
        methods=run_listings.methods(document),
        total_sentence=run_listings.total_sentence(document),
        in_force=in_force,
        history=record_listings.tariffs(history),
        published=[entry for entry in history if entry["run"] == row.id],
        impact=impact,
        impact_details=change_listings.impact_details(impact) if impact else [],
        objection=objection,
        request_warnings=shown["warnings"],
        today=today(),
    )


def _act(visit: Visit, run: str, action: Callable[..., Any], *arguments: Any) -> Response:
    def act() -> Response:
        return see(f"/runs/{action(visit.database, visit.actor, run, *arguments)['run']}/review")

    return visit.attempt(act, lambda refused: review_page(refused, run))


@router.post("/runs/{run}/submit")
def submit(visit: Annotated[Visit, posting(Action.SUBMIT)], run: str) -> Response:
    return _act(visit, run, review.submit, visit.text("method"))


@router.post("/runs/{run}/approve")
def approve(visit: Annotated[Visit, posting(Action.APPROVE)], run: str) -> Response:
    return _act(visit, run, review.approve, visit.text("tariff_hash"))


@router.post("/runs/{run}/reject")
def reject(visit: Annotated[Visit, posting(Action.REJECT)], run: str) -> Response:
    return _act(visit, run, review.reject, visit.text("reason"))


@router.post("/runs/{run}/comments")
def comment(visit: Annotated[Visit, posting(Action.COMMENT)], run: str) -> Response:
    return _act(visit, run, review.comment, visit.text("text"))


@router.post("/runs/{run}/publish")
def publish(visit: Annotated[Visit, posting(Action.PUBLISH)], run: str) -> Response:
    return _act(visit, run, publication.publish, parse_date(visit.text("effective")))
