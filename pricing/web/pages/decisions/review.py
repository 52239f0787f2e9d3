"""The review queue with its policy, and the page on which a run is decided."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance import running
from pricing.governance.access.roles import Action
from pricing.governance.audit.entries import list_entries
from pricing.governance.dates import today
from pricing.governance.review import decisions, four_eyes, policy, submissions
from pricing.governance.review.briefing import briefing
from pricing.governance.review.revocation import revoke
from pricing.governance.review.tariffs import tariff_history
from pricing.store.results import load_findings
from pricing.store.runs import find_succeeded_run
from pricing.web.pages.decisions.briefings import briefing_parts
from pricing.web.pages.paging import paged
from pricing.web.pages.run_heading import run_heading
from pricing.web.pages.visit import Reading, Visit, posting, see
from pricing.web.paging import Offset

router = APIRouter()

_TICKS = ("require_acknowledgement", "discard_unused_columns")


@router.get("/reviews")
def queue(visit: Reading, offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        waiting = submissions.list_submissions(session, undecided=True)
        decided = paged(visit, offset, submissions.list_submissions, session, undecided=False)
        rule = policy.review_policy(session)
    return visit.page(
        "reviews.html", waiting=waiting, decided=decided, policy=rule, most=policy.MOST_APPROVALS
    )


@router.post("/policy")
def set_policy(visit: Annotated[Visit, posting(Action.SET_POLICY)]) -> Response:
    def act() -> Response:
        approvals, timezone = visit.whole_number("approvals") or 0, visit.text("timezone").strip()
        # A box that is not ticked sends nothing, so only the whole form can clear one.
        require, discard = (bool(visit.text(name)) if timezone else None for name in _TICKS)
        policy.set_policy(
            visit.database, visit.actor, approvals, require, discard, timezone or None
        )
        return see("/reviews")

    return visit.attempt(act, queue)


@router.get("/runs/{run}/review")
def review_page(visit: Reading, run: str, method: str = "") -> Response:
    with visit.database.reading() as session:
        row = find_succeeded_run(session, run)
        findings, state = load_findings(session, row), submissions.review_history(session, row)
        history, heading = tariff_history(session, row.name), run_heading(session, row)
        verified = next(iter(list_entries(session, row.label, limit=1, action="verify")), None)
        submission = next((last for last in state.submissions[:1] if last.is_live), None)
        objection = submission and four_eyes.objection_to_approver(session, submission, visit.actor)
    # Whatever the address says, an approver sees the method that they would approve.
    chosen = submission.method if submission else method or None
    shown = briefing(visit.database, row.id, chosen, wait=False, findings=findings)
    return visit.page(
        "review.html",
        **briefing_parts(shown, findings),
        run=heading,
        review=state,
        submission=submission,
        objection=objection,
        may_withdraw=submission and four_eyes.may_withdraw(submission, visit.actor),
        priced=findings.priced,
        history=history,
        verified=verified,
        today=today(visit.database),
    )


def _act(visit: Visit, run: str, action: Callable[..., Any], *arguments: Any) -> Response:
    def act() -> Response:
        return see(f"/runs/{action(visit.database, visit.actor, run, *arguments).run}/review")

    return visit.attempt(act, lambda refused: review_page(refused, run))


@router.post("/runs/{run}/submit")
def submit(visit: Annotated[Visit, posting(Action.SUBMIT)], run: str) -> Response:
    return _act(visit, run, decisions.submit, visit.text("method"))


@router.post("/runs/{run}/withdraw")
def withdraw(visit: Annotated[Visit, posting(Action.SUBMIT)], run: str) -> Response:
    return _act(visit, run, decisions.withdraw)


@router.post("/runs/{run}/approve")
def approve(visit: Annotated[Visit, posting(Action.APPROVE)], run: str) -> Response:
    approve_knowingly = partial(decisions.approve, must_acknowledge=True)
    return _act(
        visit, run, approve_knowingly, visit.text("tariff_hash"), visit.texts("acknowledged")
    )


@router.post("/runs/{run}/reject")
def reject(visit: Annotated[Visit, posting(Action.REJECT)], run: str) -> Response:
    return _act(visit, run, decisions.reject, visit.text("reason"))


@router.post("/runs/{run}/revoke")
def revoke_approval(visit: Annotated[Visit, posting(Action.REVOKE)], run: str) -> Response:
    return _act(visit, run, revoke, visit.text("reason"))


@router.post("/runs/{run}/comments")
def comment(visit: Annotated[Visit, posting(Action.COMMENT)], run: str) -> Response:
    return _act(visit, run, decisions.comment, visit.text("text"))


@router.post("/runs/{run}/verify")
def verify(visit: Annotated[Visit, posting(Action.VERIFY)], run: str) -> Response:
    def act() -> Response:
        found = running.verify_run(visit.database, visit.actor, run)
        return visit.page("verification.html", found=found)

    return visit.attempt(act, lambda refused: review_page(refused, run))
