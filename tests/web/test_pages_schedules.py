"""Schedules in the browser."""

from datetime import UTC, datetime

import pytest

from pricing.governance import running
from pricing.scheduling.firing import fire_due
from pricing.scheduling.schedules import add_schedule
from tests.support import sql
from tests.support.portfolios import changed, frame, stored_run
from tests.support.team import ANALYST

pytestmark = pytest.mark.real_children


@pytest.mark.slow
def test_a_schedule_needs_no_cron_and_says_that_it_needs_a_scheduler(
    client_of, database, spec_file
):
    analyst = client_of("analyst")
    stored_run(database, spec_file, ANALYST, pricing={"methods": ["evpp"]})
    form = {"csrf": analyst.csrf, "run": "1", "timezone": "UTC", "time": "06:30"}
    form |= {"month": "11", "day": "L", "weekday": "7"}
    for every in ("year", "quarter", "month", "week", "day"):
        assert analyst.post("/schedules", data=form | {"every": every}).status_code == 303
    assert [cron for (cron,) in sql.rows(database, "SELECT cron FROM schedules ORDER BY id")] == [
        "30 6 L 11 *",
        "30 6 L 2,5,8,11 *",
        "30 6 L * *",
        "30 6 * * 7",
        "30 6 * * *",
    ]
    for wrong in ({"time": "6"}, {"every": "year", "day": "31"}, {"cron": "often"}):
        assert analyst.post("/schedules", data=form | {"every": "day"} | wrong).status_code == 422
    page = analyst.get("/schedules").text
    assert "No scheduler is running" in page
    assert "At 06:30 on Sunday" in page


@pytest.mark.slow
@pytest.mark.parametrize("route", ["/api/runs/1/retry", "/runs/1/retry"])
def test_a_retried_firing_is_not_read_by_the_service(
    client_of, database, spec_file, monkeypatch, route
):
    reviewer, file = client_of("reviewer"), spec_file.parent / "late.csv"
    start, end = (datetime(year, 6, 1, tzinfo=UTC) for year in (2020, 2021))
    spec = changed(spec_file, data={"policies": str(file)})
    add_schedule(database, ANALYST, spec, "@yearly", "UTC", start)
    assert [run.status for run in fire_due(database, end)] == ["failed"]
    frame().to_csv(file, index=False)
    monkeypatch.delattr(running, "prepare_unattended_run")
    assert reviewer.post(route, data={"csrf": reviewer.csrf}).status_code in (202, 303)
    assert sql.rows(database, "SELECT author, status FROM runs WHERE id = 2") == [
        ("reviewer", "queued")
    ]
