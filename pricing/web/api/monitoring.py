"""Tariffs beside later extracts."""

from typing import Annotated

from fastapi import APIRouter

from pricing.governance.access.roles import Action
from pricing.governance.dates import parse_date
from pricing.governance.monitoring.history import (
    ListedMonitoring,
    StoredMonitoring,
    find_monitoring,
    list_monitorings,
)
from pricing.monitoring.extract import ExtractFiles
from pricing.spec.values import Text
from pricing.uploads.kept_files import load_upload
from pricing.uploads.remote_monitoring import monitor_sent
from pricing.web.api.calls import Body, Call, Day, Paged, Reader, answers, permitted
from pricing.web.paging import Page

router = APIRouter(tags=["monitoring"])


class MonitoringRequest(Body):
    """`tariff` is a run or a name. `policies` and `claims` are uploads, as in "upload:1"."""

    tariff: Text
    policies: Text
    claims: Text | None = None
    as_of: Day | None = None


@router.post("/monitorings", **answers(StoredMonitoring, 404, 409, 413, status=201))
def monitor(
    call: Annotated[Call, permitted(Action.MONITOR)], body: MonitoringRequest
) -> StoredMonitoring:
    """Set later claims beside what a tariff expected, and keep the result."""
    files = ExtractFiles(
        load_upload(call.database, body.policies),
        load_upload(call.database, body.claims, "claims") if body.claims else None,
        parse_date(body.as_of) if body.as_of else None,
    )
    return monitor_sent(call.database, call.actor, body.tariff, files)


@router.get("/monitorings", **answers(Page[ListedMonitoring], 404))
def monitorings(call: Reader, paging: Paged, tariff: str | None = None) -> Page[ListedMonitoring]:
    """Newest first: all, a name's, or a run's."""
    with call.database.reading() as session:
        return paging.of(list_monitorings, session, tariff)


@router.get("/monitorings/{monitoring}", **answers(StoredMonitoring, 404, 409))
def monitoring(call: Reader, monitoring: int) -> StoredMonitoring:
    """All that one monitoring found."""
    with call.database.reading() as session:
        return find_monitoring(session, monitoring)
