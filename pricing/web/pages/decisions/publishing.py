"""The history of tariffs, publishing one, and correcting a publication."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response
from sqlalchemy.orm import Session

from pricing.errors import InputError, NotFoundError
from pricing.governance.access.roles import Action
from pricing.governance.dates import calendar_of, parse_date, parse_moment, today
from pricing.governance.monitoring.history import latest_of_each, with_monitoring
from pricing.governance.review import publication
from pricing.governance.review.run_list import list_runs
from pricing.governance.review.submissions import ReviewState, latest_submissions
from pricing.governance.review.tariffs import Publication, predecessor, tariff_history
from pricing.store.results import load_findings
from pricing.store.run_headers import header_of
from pricing.store.runs import find_succeeded_run
from pricing.web.pages.decisions.briefings import briefing_parts
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading, Visit, posting, see, visiting
from pricing.web.paging import Offset

router = APIRouter()

Looking = Annotated[Visit, visiting(Action.PUBLISH)]
Publishing = Annotated[Visit, posting(Action.PUBLISH)]


@router.get("/tariffs")
def tariffs(
    visit: Reading, name: str = "", on: str = "", known_at: str = "", offset: Offset = 0
) -> Response:
    day, moment = parse_date(on) if on else None, parse_moment(known_at) if known_at else None
    with visit.database.reading() as session:
        found = paged(visit, offset, tariff_history, session, name or None, day, known_at=moment)
        names = list(dict.fromkeys(entry.name for entry in tariff_history(session)))
        zone, looks = (
            calendar_of(session).zone,
            latest_of_each(with_monitoring(session, found.rows)),
        )
    asked = {"name": name, "on": on, "known_at": known_at}
    return visit.page(
        "tariffs.html",
        monitorings=looks,
        tariffs=found,
        names=names,
        asked=asked,
        moment=moment,
        zone=zone,
    )


@router.get("/runs/{run}/publish")
def confirmation(visit: Looking, run: str, effective: str = "") -> Response:
    effective = effective or str(today(visit.database))
    with visit.database.reading() as session:
        row = find_succeeded_run(session, run)
        findings = load_findings(session, row)
    parts: dict[str, object]
    try:
        day = parse_date(effective)
        preview = publication.preview_publication(visit.database, str(row.id), day, wait=False)
    except InputError as error:
        visit, parts = replace(visit, error=visit.error or error), {"briefing": None}
    else:
        parts = briefing_parts(preview, findings)
    return visit.page(
        "publish.html",
        **parts,
        run=header_of(row),
        effective=effective,
        today=str(today(visit.database)),
    )


@router.post("/runs/{run}/publish")
def publish(visit: Publishing, run: str) -> Response:
    effective = visit.text("effective")

    def act() -> Response:
        replaces = visit.whole_number("replaces")
        published = publication.publish(
            visit.database,
            visit.actor,
            run,
            parse_date(effective),
            replace=replaces is not None,
            reason=None if replaces is None else visit.text("reason"),
            replaces=replaces,
            follows=visit.whole_number("follows"),
            acknowledged=visit.texts("acknowledged"),
        )
        return see(f"/runs/{published.run}/review")

    return visit.attempt(act, lambda refused: confirmation(refused, run, effective))


@router.get("/tariffs/{id}/correct")
def correction(visit: Looking, id: int) -> Response:
    with visit.database.reading() as session:
        entry = _publication(session, id)
        history = tariff_history(session, entry.name)
        decided = {run: last.state for run, last in latest_submissions(session).items()}
        others = [run for run in list_runs(session, entry.name) if run.run != entry.run]
    return visit.page(
        "correct.html",
        tariff=entry,
        retracted=[each for each in history if each.retracted_at],
        before=predecessor(history, entry.run, entry.effective),
        approved=[run for run in others if decided.get(run.run) is ReviewState.APPROVED],
        day=max(entry.effective, today(visit.database)),
    )


@router.post("/tariffs/{id}/cancel")
def unpublish(visit: Publishing, id: int) -> Response:
    def act() -> Response:
        with visit.database.reading() as session:
            entry = _publication(session, id)
        day, reason = entry.effective, visit.text("reason")
        publication.unpublish(visit.database, visit.actor, entry.name, day, reason, seen=id)
        return see("/tariffs")

    return visit.attempt(act, lambda refused: correction(refused, id))


def _publication(session: Session, publication_id: int) -> Publication:
    for entry in tariff_history(session):
        if entry.publication == publication_id:
            return entry
    raise NotFoundError(f"there is no publication {publication_id}")
