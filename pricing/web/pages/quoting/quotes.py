"""Quoting a policy or a file."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.errors import InputError, NotFoundError
from pricing.governance.access.roles import Action
from pricing.governance.dates import parse_date, today
from pricing.governance.quoting import quotes
from pricing.governance.review.tariffs import standing, tariff_history
from pricing.reporting.listings.quotes import steps
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.web.downloads import quote_download
from pricing.web.pages.quoting import quote_fields
from pricing.web.pages.visit import Visit, posting, visiting

router = APIRouter()

# A browser sends numbers with a point, however it shows them.
_AS_BROWSERS_SEND = FileFormat(decimal=".")


@router.get("/quote")
def quote_form(
    visit: Annotated[Visit, visiting(Action.QUOTE)], name: str = "", on: str = ""
) -> Response:
    return _quote_page(visit, name, on)


@router.post("/quote")
def quote(visit: Annotated[Visit, posting(Action.QUOTE)]) -> Response:
    name, on = visit.text("name"), visit.text("on")

    def price() -> Response:
        # The page may have stood open since yesterday, so today is found only now.
        day = parse_date(on) if on else today(visit.database)
        if visit.text("choose"):
            return _quote_page(visit, name, on)
        if visit.text("many"):
            if (file := visit.file("policies")) is None:
                raise InputError("choose a file of policies")
            with_steps, accept = bool(visit.text("steps")), bool(visit.text("accept"))
            return quote_download(
                visit.database,
                visit.actor,
                name,
                day,
                file,
                _file_format(visit),
                with_steps,
                accept,
            )
        tariff = quotes.tariff_in_force(visit.database, name, day)[1]
        policies = [quote_fields.whole_policy(visit, tariff, f"the tariff of {name} on {day}")]
        found = quotes.quote(visit.database, visit.actor, name, day, policies, _AS_BROWSERS_SEND)
        return _quote_page(visit, name, on, found)

    return visit.attempt(price, lambda refused: _quote_page(refused, name, on))


def _file_format(visit: Visit) -> FileFormat:
    given = {key: visit.text(key) or None for key in ("decimal", "encoding", "sheet")}
    return validate(FileFormat, given | {"missing": visit.text("missing").split()}, "the form")


def _quote_page(
    visit: Visit, name: str, on: str, quotation: quotes.Quotation | None = None
) -> Response:
    with visit.database.reading() as session:
        names = list(dict.fromkeys(row.name for row in standing(tariff_history(session))))
    name, published, tariff = name or next(iter(names), ""), None, None
    try:
        day = parse_date(on) if on else today(visit.database)
    except InputError as error:
        visit, day, on = replace(visit, error=error), today(visit.database), ""
    with suppress(NotFoundError):
        published, tariff = quotes.tariff_in_force(visit.database, name, day)
    return visit.page(
        "quote.html",
        names=names,
        name=name,
        day=day,
        on=on and day,
        tariff=published,
        fields=quote_fields.rating_fields(tariff) if tariff else {},
        covers=quote_fields.cover_fields(tariff) if tariff else [],
        always=[x for x in tariff.covers if x not in tariff.held_columns] if tariff else [],
        used=quotation and quote_fields.used_columns(quotation.policies),
        needed=tariff.columns if tariff else {},
        capped=tariff and tariff.renewal_columns,
        renewal=tariff and tariff.spec.renewal_column,
        typed=quote_fields.typed_policy(visit, tariff.read_columns) if tariff else {},
        sent={key: visit.text(key) for key in visit.form if key.startswith(quote_fields.PREFIX)},
        field_name=quote_fields.field_name,
        doubtful=isinstance(visit.error, quotes.DoubtfulQuoteError),
        quotation=quotation,
        steps=quotation and steps(quotation.quotes(with_steps=True)[0]),
    )
