"""Schedules."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from pricing.governance.access.roles import Action
from pricing.governance.dates import calendar_of
from pricing.scheduling.history import list_schedules, scheduler_warnings
from pricing.scheduling.schedules import add_remote_schedule, remove_schedule
from pricing.uploads.remote_runs import spec_to_run_again
from pricing.web.pages.administration.schedule_times import CHOICES, cron_of
from pricing.web.pages.run_list import run_choices
from pricing.web.pages.visit import Reading, Visit, posting, see

router = APIRouter()

Scheduling = Annotated[Visit, posting(Action.SCHEDULE)]


@router.get("/schedules")
def schedules(visit: Reading) -> Response:
    with visit.database.reading() as session:
        found, runs = list_schedules(session), run_choices(session)
        warnings, zone = scheduler_warnings(session), calendar_of(session).zone
    return visit.page(
        "schedules.html", schedules=found, runs=runs, warnings=warnings, choices=CHOICES, zone=zone
    )


@router.post("/schedules")
def schedule(visit: Scheduling) -> Response:
    def act() -> Response:
        spec = spec_to_run_again(visit.database, visit.text("run"), stored=True)
        times = (cron_of(visit), visit.text("timezone").strip())
        add_remote_schedule(visit.database, visit.actor, spec, *times)
        return see("/schedules")

    return visit.attempt(act, schedules)


@router.post("/schedules/{schedule}/remove")
def unschedule(visit: Scheduling, schedule: str) -> Response:
    remove_schedule(visit.database, visit.actor, schedule)
    return see("/schedules")
