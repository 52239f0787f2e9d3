"""Quotes."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BeforeValidator, Field, StrictInt, ValidationError

from pricing import limits
from pricing.errors import PricingError
from pricing.governance.access.roles import Action
from pricing.governance.dates import parse_date
from pricing.governance.quoting.answers import KeptQuote, ListedQuote, Quote
from pricing.governance.quoting.forgetting import Forgotten, forget
from pricing.governance.quoting.tracing import (
    QuoteSelection,
    find_quote,
    list_quotes,
)
from pricing.spec.values import Text
from pricing.web.api.calls import BEARER, AnyUser, Body, Call, Day, Paged, answers, permitted
from pricing.web.api.shapes.common import Cell
from pricing.web.downloads import TableFormat, kept_quotes_download
from pricing.web.paging import Page
from pricing.web.quote_desk import Asked, QuoteDesk
from pricing.web.reserved import in_reserved_thread

router = APIRouter(tags=["quotes"])


Selected = Annotated[QuoteSelection, Depends()]

_MOST_FIELDS = 2000


def _not_too_wide(policy: Any) -> Any:
    """Before its fields are checked, because reporting each wrong one is slow."""
    if isinstance(policy, dict) and len(policy) > _MOST_FIELDS:
        raise ValueError(f"a policy has at most {_MOST_FIELDS:,} fields")
    return policy


Policy = Annotated[dict[str, Cell], BeforeValidator(_not_too_wide), Field(max_length=_MOST_FIELDS)]


class QuoteRequest(Body):
    """Each policy has a field for every rating column. `on` is today unless given."""

    name: Text
    policies: Annotated[
        list[Policy], Field(min_length=1, max_length=limits.API_QUOTES, fail_fast=True)
    ]
    on: Day | None = None
    steps: bool = False


# The route reads its own token and body: FastAPI's way would add a fifth to its time.
_DESCRIBED = {
    "security": [{BEARER.scheme_name: []}],
    "requestBody": {
        "required": True,
        "content": {"application/json": {"schema": QuoteRequest.model_json_schema()}},
    },
}
_SHORT_BODY = 16 * 1024


@router.post("/quotes", openapi_extra=_DESCRIBED, **answers(Quote, 404, 409, 413))
async def quote(request: Request) -> Response:
    """One quote for each policy, in order; or an error and none. It is kept under its `id`."""
    desk: QuoteDesk = request.app.state.quote_desk
    token = bearer.credentials if (bearer := await BEARER(request)) else ""
    await desk.quoter(token)
    try:
        body = await request.body()
        short = len(body) <= _SHORT_BODY
        asked = _asked(token, body) if short else await in_reserved_thread(_asked, token, body)
        return Response(await desk.quote(asked), media_type="application/json")
    except (PricingError, RequestValidationError):
        # Even a refusal tells something of a tariff, so it is only for a token that still holds.
        await desk.quoter(token, afresh=True)
        raise


def _asked(token: str, content: bytes) -> Asked:
    try:
        body = QuoteRequest.model_validate_json(content)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise RequestValidationError([{**first, "loc": ("body", *first["loc"])}]) from None
    day = parse_date(body.on) if body.on else None
    return Asked(token, body.name, day, body.policies, body.steps)


@router.get("/quotes", **answers(Page[ListedQuote], 404))
def given_quotes(call: AnyUser, paging: Paged, selected: Selected) -> Page[ListedQuote]:
    """The quotes that a `run`, or any version of a name, gave by any route. Newest first."""
    with call.database.reading() as session:
        return paging.of(list_quotes, session, call.actor, selected)


@router.get("/quotes/export", **answers(bytes, 404, 409))
def export_quotes(call: AnyUser, selected: Selected, format: TableFormat = "csv") -> Response:
    """The same quotes as a file, with a row for each policy."""
    return kept_quotes_download(call.database, call.actor, selected, format)


@router.get("/quotes/{id}", **answers(KeptQuote, 404))
def kept_quote(call: AnyUser, id: int) -> KeptQuote:
    """A quote as it was answered, with its inputs and its tariff. A quoter gets only its own."""
    with call.database.reading() as session:
        return find_quote(session, call.actor, id)


class Erasure(Body):
    """One `quote`, or all that were given `before` a day; or an `upload`."""

    quote: StrictInt | None = None
    before: Day | None = None
    upload: StrictInt | None = None


@router.post("/forget", **answers(Forgotten, 404, 413))
def erase(call: Annotated[Call, permitted(Action.FORGET)], body: Erasure) -> Forgotten:
    """Erase the columns of kept quotes that no premium depended on, or an uploaded file."""
    before = None if body.before is None else parse_date(body.before)
    return forget(call.database, call.actor, body.quote, before, body.upload)
