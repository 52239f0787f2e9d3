"""Finding quotes again, and erasing customers' data."""

from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance.access.roles import Action
from pricing.governance.dates import calendar_of, parse_date
from pricing.governance.quoting.forgetting import Forgotten, forget
from pricing.governance.quoting.tracing import (
    QuoteSelection,
    find_quote,
    list_quotes,
    unkept_quotes,
)
from pricing.governance.review.policy import review_policy
from pricing.governance.review.tariffs import tariff_history
from pricing.uploads.kept_files import list_uploads
from pricing.web.downloads import TableFormat, kept_quotes_download
from pricing.web.pages.paging import paged
from pricing.web.pages.quoting.kept_policies import kept_policies
from pricing.web.pages.visit import SignedIn, Visit, posting, see, visiting
from pricing.web.paging import Offset

router = APIRouter()

Selected = Annotated[QuoteSelection, Depends()]


@router.get("/quotes")
def given_quotes(
    visit: SignedIn, selected: Selected, id: int | None = None, offset: Offset = 0
) -> Response:
    if id is not None:
        return see(f"/quotes/{id}")
    with visit.database.reading() as session:
        return visit.page(
            "given_quotes.html",
            quotes=paged(visit, offset, list_quotes, session, visit.actor, selected),
            unkept=unkept_quotes(session, visit.actor, selected),
            tariffs=list(dict.fromkeys(entry.label for entry in tariff_history(session))),
            selected=selected,
            zone=calendar_of(session).zone,
        )


@router.get("/quotes/export")
def export(visit: SignedIn, selected: Selected, format: TableFormat = "csv") -> Response:
    return kept_quotes_download(visit.database, visit.actor, selected, format)


@router.get("/quotes/{id}")
def kept_quote(visit: SignedIn, id: int) -> Response:
    with visit.database.reading() as session:
        found = find_quote(session, visit.actor, id)
        history = tariff_history(session, found.tariff.name)
    now = next(x for x in history if x.publication == found.tariff.publication)
    return visit.page("kept_quote.html", quote=found, now=now, listings=kept_policies(found))


@router.get("/forget")
def forget_form(
    visit: Annotated[Visit, visiting(Action.FORGET)], quote: str = "", offset: Offset = 0
) -> Response:
    return _forget_page(visit, quote, offset)


@router.post("/forget")
def erase(visit: Annotated[Visit, posting(Action.FORGET)]) -> Response:
    def act() -> Response:
        if not visit.text("sure"):
            raise InputError("tick the box to say that you know that this cannot be undone")
        before = parse_date(visit.text("before")) if visit.text("before") else None
        quote, upload = visit.whole_number("quote", digits=18), visit.whole_number("upload")
        return _forget_page(visit, done=forget(visit.database, visit.actor, quote, before, upload))

    return visit.attempt(act, lambda refused: _forget_page(refused, visit.text("quote")))


def _forget_page(
    visit: Visit, quote: str = "", offset: int = 0, done: Forgotten | None = None
) -> Response:
    with visit.database.reading() as session:
        policy = review_policy(session)
    uploads = paged(visit, offset, list_uploads, visit.database)
    return visit.page("forget.html", quote=quote, done=done, policy=policy, uploads=uploads)
