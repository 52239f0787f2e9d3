"""Setting a later extract beside a tariff, and reading what that found."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, Response

from pricing.errors import InputError
from pricing.governance.access.roles import Action
from pricing.governance.dates import parse_date
from pricing.governance.monitoring.history import find_monitoring, list_monitorings
from pricing.governance.review.tariffs import standing, tariff_history
from pricing.monitoring.extract import ExtractFiles
from pricing.uploads.remote_monitoring import monitor_sent
from pricing.web.pages.form.starting_points import FORMAT_KEYS, file_format
from pricing.web.pages.paging import paged
from pricing.web.pages.run_list import run_choices
from pricing.web.pages.visit import Reading, Visit, posting, see
from pricing.web.paging import Offset

router = APIRouter()


@router.get("/monitoring")
def monitorings(visit: Reading, tariff: str = "", offset: Offset = 0) -> Response:
    with visit.database.reading() as session:
        found = paged(visit, offset, list_monitorings, session, tariff or None)
        names = dict.fromkeys(entry.name for entry in standing(tariff_history(session)))
        runs = run_choices(session)
    choices = [(name, f"{name}: the one in force at each row's start") for name in names] + runs
    return visit.page("monitorings.html", monitorings=found, choices=choices, tariff=tariff)


@router.post("/monitoring")
def monitor(visit: Annotated[Visit, posting(Action.MONITOR)]) -> Response:
    def act() -> Response:
        if (policies := visit.file("policies")) is None:
            raise InputError("choose a file of policies")
        day = parse_date(visit.text("as_of")) if visit.text("as_of") else None
        options = file_format({key: visit.text(key) for key in FORMAT_KEYS if visit.text(key)})
        files = ExtractFiles(policies, visit.file("claims"), day, options)
        found = monitor_sent(visit.database, visit.actor, visit.text("tariff"), files)
        return see(f"/monitoring/{found.monitoring}")

    return visit.attempt(act, monitorings)


@router.get("/monitoring/{monitoring}")
def monitoring(visit: Reading, monitoring: int, download: bool = False) -> Response:
    from pricing.reporting.monitoring.report import report_body, report_page

    with visit.database.reading() as session:
        found = find_monitoring(session, monitoring)
    if download:
        saved = f'attachment; filename="monitoring-{found.monitoring}.html"'
        return HTMLResponse(report_page(found), headers={"Content-Disposition": saved})
    return visit.page("monitoring.html", found=found, body=report_body(found))
