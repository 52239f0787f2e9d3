"""Tariff history, and quotes."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError
from pricing.governance import quoting
from pricing.governance.publication import in_force, parse_date, tariff_history, today
from pricing.governance.roles import Action
from pricing.reporting.exports import quote_export
from pricing.spec.data import FileFormat
from pricing.web.downloads import table_download
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Offset, Reading, Visit, posting, visiting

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
        file = visit.file("policies")
        if visit.text("many") and file is None:
            raise InputError("choose a file of policies")
        policy = {
            key.removeprefix("level."): visit.text(key)
            for key in visit.form
            if key.startswith("level.")
        }
        found = quoting.quote(
            visit.database, visit.actor, name, parse_date(on), file or [policy], FileFormat()
        )
        if file is None:
            return _quote_page(visit, name, on, found)
        form = "xlsx" if file.name.lower().endswith("xlsx") else "csv"
        return table_download(f"quotes.{form}", quote_export(found, bool(visit.text("steps"))))

    return visit.attempt(price, lambda refused: _quote_page(refused, name, on, None))


def _quote_page(visit: Visit, name: str, on: str, quotation: quoting.Quotation | None) -> Response:
    day, published = parse_date(on) if on else today(), None
    fields: dict[str, list[str]] = {}
    with visit.database.reading() as session:
        names = list(dict.fromkeys(row["name"] for row in tariff_history(session)))
        name = name or next(iter(names), "")
        available = in_force(session, name, day)
    if available:
        published, tariff = quoting.tariff_in_force(visit.database, name, day)
        listed = {factor: list(levels) for factor, levels in tariff.encoding.factors.items()}
        fields = listed | {
            number: [] for number in (*tariff.spec.model.bands, *tariff.encoding.numeric)
        }
    return visit.page(
        "quote.html",
        names=names,
        name=name,
        on=day,
        tariff=published,
        fields=fields,
        quotation=quotation,
    )
