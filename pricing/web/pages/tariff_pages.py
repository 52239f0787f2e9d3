"""Tariff history, and quotes."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance import quoting
from pricing.governance.dates import parse_date, today
from pricing.governance.roles import Action
from pricing.governance.tariffs import in_force, tariff_history
from pricing.spec.data import FileFormat
from pricing.web.downloads import quote_download
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading, Visit, posting, see, visiting
from pricing.web.paging import Offset

router = APIRouter()


@router.get("/tariffs")
def tariffs(visit: Reading, on: str = "", offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        found = paged(visit, offset, tariff_history, session, on=parse_date(on) if on else None)
    return visit.page("tariffs.html", tariffs=found, on=on)


@router.get("/quote")
def quote_form(
    visit: Annotated[Visit, visiting(Action.QUOTE)], name: str = "", on: str = ""
) -> Response:
    return _quote_page(visit, name, on, None)


@router.post("/quote")
def quote(visit: Annotated[Visit, posting(Action.QUOTE)]) -> Response:
    name, on = visit.text("name"), visit.text("on")

    def price() -> Response:
        if visit.text("choose"):
            return see(f"/quote?{urlencode({'name': name, 'on': on})}")
        day = parse_date(on)
        if visit.text("many"):
            if (file := visit.file("policies")) is None:
                raise InputError("choose a file of policies")
            steps = bool(visit.text("steps"))
            return quote_download(visit.database, visit.actor, name, day, file, steps)
        policy = {
            key.removeprefix("level."): visit.text(key)
            for key in visit.form
            if key.startswith("level.")
        }
        found = quoting.quote(visit.database, visit.actor, name, day, [policy], FileFormat())
        return _quote_page(visit, name, on, found)

    return visit.attempt(price, lambda refused: _quote_page(refused, name, on, None))


def _quote_page(visit: Visit, name: str, on: str, quotation: quoting.Quotation | None) -> Response:
    day, published = parse_date(on) if on else today(), None
    fields: dict[str, list[str] | None] = {}
    with visit.database.reading() as session:
        names = list(dict.fromkeys(row["name"] for row in tariff_history(session)))
        name = name or next(iter(names), "")
        available = in_force(session, name, day)
    if available:
        published, tariff = quoting.tariff_in_force(visit.database, name, day)
        fields = tariff.columns
    return visit.page(
        "quote.html",
        names=names,
        name=name,
        on=day,
        tariff=published,
        fields=fields,
        quotation=quotation,
    )
