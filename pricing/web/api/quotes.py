"""Quotes."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field

from pricing import limits
from pricing.errors import PricingError
from pricing.governance.dates import parse_date, today
from pricing.governance.kept_quotes import find_quote
from pricing.spec.values import Text
from pricing.web.api.calls import Bearer, Body, Day, Document, Reader, answers
from pricing.web.api.shapes import quotes as shapes
from pricing.web.api.shapes.common import Cell
from pricing.web.quote_desk import Asked, QuoteDesk

router = APIRouter(tags=["quotes"])


class QuoteRequest(Body):
    """Each policy has a field for every rating column. `on` is today unless given."""

    name: Text
    policies: Annotated[list[dict[str, Cell]], Field(min_length=1, max_length=limits.API_QUOTES)]
    on: Day | None = None
    steps: bool = False


async def _token(request: Request, bearer: Bearer) -> AsyncIterator[str]:
    desk: QuoteDesk = request.app.state.quote_desk
    token = bearer.credentials if bearer else ""
    await desk.quoter(token)
    try:
        yield token
    except (PricingError, RequestValidationError):
        # Even a refusal tells something of a tariff, so it is only for a token that still holds.
        await desk.quoter(token, afresh=True)
        raise


@router.post("/quotes", **answers(shapes.Quote, 403, 404, 409, 413))
async def quote(
    token: Annotated[str, Depends(_token)], request: Request, body: QuoteRequest
) -> Response:
    """One quote for each policy, in order; or an error and none. It is kept under its `id`."""
    day = parse_date(body.on) if body.on else today()
    asked = Asked(token, body.name, day, body.policies, body.steps)
    return Response(await request.app.state.quote_desk.quote(asked), media_type="application/json")


@router.get("/quotes/{id}", **answers(shapes.KeptQuote, 404))
def kept_quote(call: Reader, id: int) -> Document:
    """A quote as it was answered, with its inputs and its tariff."""
    with call.database.reading() as session:
        return find_quote(session, id)
