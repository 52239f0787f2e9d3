"""The audit trail."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import Response

from pricing.governance.audit.checking import check_trail
from pricing.governance.audit.entries import Selection, actors_and_actions, list_entries
from pricing.reporting.listings import records as record_listings
from pricing.web.downloads import TableFormat, audit_download
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading
from pricing.web.paging import Offset

router = APIRouter()

Selected = Annotated[Selection, Depends()]


@router.get("/audit")
def audit(
    visit: Reading, selected: Selected, verify: bool = False, expect: str = "", offset: Offset = 0
) -> Response:
    with visit.database.reading() as session:
        found = paged(visit, offset, list_entries, session, **asdict(selected))
        actors, actions = actors_and_actions(session)
    return visit.page(
        "audit.html",
        entries=found,
        listing=record_listings.audit_entries(found.rows),
        selected=selected,
        actors=actors,
        actions=actions,
        check=check_trail(visit.database, expect or None) if verify else None,
    )


@router.get("/audit/export")
def export(visit: Reading, selected: Selected, format: TableFormat = "csv") -> Response:
    return audit_download(visit.database, selected, format)
