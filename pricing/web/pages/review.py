"""The review queue, and the page on which a run is decided and published."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter
from fastapi.responses import Response
from sqlalchemy.orm import Session

from pricing.governance import publication, review
from pricing.governance.roles import Action
from pricing.reporting import change_listings, record_listings, run_listings
from pricing.runs.difference import Changes, difference
from pricing.runs.documents import run_document
from pricing.store.portfolios import find_portfolio
from pricing.store.results import load_result
from pricing.store.runs import find_run, find_succeeded_run
from pricing.store.tables.runs import RunRow
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Offset, Reading, Visit, posting, see

router = APIRouter()


@router.get("/reviews")
def queue(visit: Reading, offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        waiting = review.list_submissions(session, undecided=True)
        decided = paged(visit, offset, review.list_submissions, session, undecided=False)
    return visit.page("reviews.html", waiting=waiting, decided=decided)


@router.get("/runs/{run}/review")
def review_page(visit: Reading, run: str) -> Response:
    with visit.database.reading() as session:
        row = find_succeeded_run(session, run)
        document, state = (
            run_document(session, row, classes=False),
            review.review_state(session, row),
        )
        submission, decision = review.latest_submission(session, row)
        method = submission.method if submission else document["recommended"]
        approved_at = decision.created_at if decision and decision.approved else None
        in_force = publication.predecessor(session, row, approved_at)
        history = publication.tariff_history(session, row.name)
        impact = _impact(session, row, method, in_force)
        objection = submission and review.objection_to_approver(
            session, row, submission, visit.actor
        )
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
        today=publication.today(),
    )


def _impact(session: Session, run: RunRow, method: str, in_force: dict[str, Any] | None) -> Any:
    """Against the tariff in force; failing that, against the portfolio's current premiums."""
    if in_force:
        old = find_run(session, in_force["run"])
        return difference(session, old, run, method, in_force["method"])["impact"][method]
    if find_portfolio(session, run.portfolio_id).has_current_premium:
        return Changes(session, run, load_result(session, run)).since_current(method)
    return None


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
    return _act(visit, run, publication.publish, publication.parse_date(visit.text("effective")))
