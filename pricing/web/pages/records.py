"""Schedules and the audit trail."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance.audit import list_entries
from pricing.governance.audit_check import check_trail
from pricing.governance.roles import Action
from pricing.reporting import record_listings
from pricing.scheduling.history import list_schedules
from pricing.scheduling.schedules import remove_schedule
from pricing.web.pages.paging import paged
from pricing.web.pages.visit import Reading, Visit, posting, see
from pricing.web.paging import Offset

router = APIRouter()


@router.get("/schedules")
def schedules(visit: Reading) -> Response:
    with visit.database.reading() as session:
        return visit.page("schedules.html", schedules=list_schedules(session))


@router.post("/schedules/{schedule}/remove")
def unschedule(visit: Annotated[Visit, posting(Action.SCHEDULE)], schedule: str) -> Response:
    remove_schedule(visit.database, visit.actor, schedule)
    return see("/schedules")


@router.get("/audit")
def audit(visit: Reading, subject: str = "", verify: bool = False, offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        found = paged(visit, offset, list_entries, session, subject)
    check = check_trail(visit.database) if verify else None
    listing = record_listings.audit_entries(found.rows)
    return visit.page("audit.html", entries=found, listing=listing, subject=subject, check=check)
