"""Publication and quotes."""

from typing import Annotated

import pyarrow as pa
from fastapi import APIRouter
from pydantic import Field

from pricing import limits
from pricing.governance import publication, quoting
from pricing.governance.publication import parse_date, today
from pricing.governance.roles import Action
from pricing.spec.data import FileFormat
from pricing.spec.values import Text
from pricing.web.api.calls import Body, Call, Document, Page, Paged, Reader, permitted

router = APIRouter(tags=["tariffs"])


class Publication(Body):
    """The tariff's first day, as YYYY-MM-DD."""

    effective: str


class QuoteRequest(Body):
    """Each policy has a field for every rating column. `on` is today unless given."""

    name: Text
    policies: Annotated[
        list[dict[str, str | bool | int | float | None]],
        Field(min_length=1, max_length=limits.API_QUOTES),
    ]
    on: str | None = None
    steps: bool = False


@router.post("/runs/{run}/publish", status_code=201)
def publish(
    call: Annotated[Call, permitted(Action.PUBLISH)], run: str, body: Publication
) -> Document:
    """Put an approved run in force from a date."""
    return publication.publish(call.database, call.actor, run, parse_date(body.effective))


@router.get("/tariffs")
def tariffs(call: Reader, paging: Paged, name: str | None = None, on: str | None = None) -> Page:
    """The publications, or those in force on a date."""
    with call.database.reading() as session:
        return paging.of(publication.tariff_history, session, name, parse_date(on) if on else None)


@router.post("/quotes")
def quote(call: Annotated[Call, permitted(Action.QUOTE)], body: QuoteRequest) -> Document:
    """One quote for each policy, in order; or an error and none."""
    day = parse_date(body.on) if body.on else today()
    found = quoting.quote(call.database, call.actor, body.name, day, body.policies, FileFormat())
    return found.summary | {"quotes": pa.table(found.added_columns(body.steps)).to_pylist()}
