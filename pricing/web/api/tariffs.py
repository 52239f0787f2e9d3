"""Publications and their corrections."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from pricing.governance.access.roles import Action
from pricing.governance.dates import parse_date, parse_moment
from pricing.governance.monitoring.history import MonitoredPublication, with_monitoring
from pricing.governance.review import publication
from pricing.governance.review.publication import NewPublication, Preview
from pricing.governance.review.tariffs import Publication, tariff_history
from pricing.spec.values import Text
from pricing.web.api.calls import (
    Body,
    Call,
    Day,
    Paged,
    Reader,
    RunReference,
    answers,
    permitted,
)
from pricing.web.paging import Page

router = APIRouter(tags=["tariffs"])

Publisher = Annotated[Call, permitted(Action.PUBLISH)]


class PublicationRequest(Body):
    """With `replace` and a `reason`, it supersedes the publication for the same first day.

    With `replaces`, it is refused unless that is the id of the one that it would supersede.
    So it is with `follows`, for the one that the preview compared it with; 0 is none.
    """

    effective: Day
    replace: bool = False
    reason: str | None = None
    replaces: int | None = None
    follows: int | None = None
    acknowledged: list[str] = Field(default=[], description="Codes of serious warnings.")


class Cancellation(Body):
    """Which publication, and why."""

    name: Text
    effective: Day
    reason: str


@router.get("/runs/{run}/publish", **answers(Preview, 404, 409))
def preview(call: Reader, run: RunReference, effective: Day, wait: bool = False) -> Preview:
    """What publishing an approved run from this date would do."""
    return publication.preview_publication(call.database, run, parse_date(effective), wait)


@router.post("/runs/{run}/publish", **answers(NewPublication, 404, 409, 413, status=201))
def publish(call: Publisher, run: RunReference, body: PublicationRequest) -> NewPublication:
    """Put an approved run in force from a date."""
    correction = (body.replace, body.reason, body.replaces, body.follows)
    return publication.publish(
        call.database, call.actor, run, parse_date(body.effective), *correction, body.acknowledged
    )


@router.post("/tariffs/unpublish", **answers(Publication, 404, 409, 413))
def unpublish(call: Publisher, body: Cancellation) -> Publication:
    """Cancel a publication that is not yet in force."""
    day = parse_date(body.effective)
    return publication.unpublish(call.database, call.actor, body.name, day, body.reason)


@router.get("/tariffs", **answers(Page[MonitoredPublication]))
def tariffs(
    call: Reader,
    paging: Paged,
    name: str | None = None,
    on: Day | None = None,
    known_at: Annotated[str | None, Query(json_schema_extra={"format": "date-time"})] = None,
) -> Page[MonitoredPublication]:
    """The publications, or those in force `on` a date; with `known_at`, as they stood then."""
    day, moment = parse_date(on) if on else None, parse_moment(known_at) if known_at else None
    with call.database.reading() as session:
        return paging.of(
            lambda **page: with_monitoring(
                session, tariff_history(session, name, day, known_at=moment, **page)
            )
        )
