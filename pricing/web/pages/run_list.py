"""The list of runs."""

from fastapi import APIRouter
from fastapi.responses import Response
from sqlalchemy.orm import Session

from pricing.governance.access.roles import Action
from pricing.governance.review.run_list import compute_rate_changes, list_runs
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.queueing import waiting_reason
from pricing.store import runs as stored
from pricing.store.tables.runs import ACTIVE, STATUSES
from pricing.web.pages.paging import paged
from pricing.web.pages.versions import changes_from_last_version
from pricing.web.pages.visit import SignedIn, see
from pricing.web.paging import Offset

router = APIRouter()

_CHOICES = 200


@router.get("/")
def run_list(
    visit: SignedIn, name: str = "", status: str = "", sort: str = "-run", offset: Offset = 0
) -> Response:
    if not visit.actor.may(Action.READ):
        return see("/quote")
    fail_abandoned_runs(visit.database)
    settings = visit.database.settings
    with visit.database.reading() as session:
        found = paged(visit, offset, list_runs, session, name, status, sort=sort)
        names = stored.run_names(session)
        waiting = {
            run.run: waiting_reason(session, settings, stored.find_run(session, run.run))
            for run in found.rows
            if run.status in ACTIVE
        }
        changes = changes_from_last_version(session, [run.run for run in found.rows])
    compute_rate_changes(visit.database, found.rows)
    asked = {"name": name, "status": status, "sort": sort}
    remarks = {"waiting": waiting, "changes": changes}
    return visit.page(
        "runs.html", **remarks, runs=found, names=names, statuses=STATUSES, asked=asked
    )


def run_choices(session: Session) -> list[tuple[str, str]]:
    """The ids and labels of the latest runs that succeeded, for a list to choose from."""
    runs = stored.list_runs(session, status="succeeded", limit=_CHOICES)
    return [(str(run.run), run.label) for run in runs]
