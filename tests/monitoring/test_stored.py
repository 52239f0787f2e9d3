"""Monitoring stored tariffs: by run and by name, on the record, on a schedule and in the review."""

import os
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest
from sqlalchemy import select

from pricing.dispatch.sending import send_monitorings
from pricing.errors import InputError, NotFoundError, NotPermittedError
from pricing.governance.monitoring import queue
from pricing.governance.monitoring.history import find_monitoring, list_monitorings
from pricing.governance.monitoring.looking import monitor_tariff
from pricing.governance.review.briefing import briefing
from pricing.monitoring.extract import ExtractFiles
from pricing.reporting.paper.sections import section_html, titles
from pricing.reporting.report import load_paper
from pricing.scheduling.firing import fire_due
from pricing.scheduling.history import list_schedules
from pricing.scheduling.schedules import add_monitoring_schedule
from pricing.store.tables.operations import NotificationRow
from tests.support import sql, team
from tests.support.cluster import Cluster
from tests.support.later_years import write_dated_spec, write_year, year_of
from tests.support.portfolios import stored_run
from tests.support.servers import eventually


@pytest.fixture
def spec(tmp_path):
    return write_dated_spec(tmp_path)


def told(database):
    with database.reading() as session:
        payloads = session.scalars(select(NotificationRow.payload).order_by(NotificationRow.id))
        return [x for x in payloads if x["event"].startswith("monitoring")]


@pytest.mark.slow
def test_a_name_sets_each_row_beside_the_tariff_in_force_at_its_start(database, spec):
    team.add_team(database)
    year = team.today().year + 1
    for version, trend in enumerate((1.0, 1.5)):
        team.published_run(database, spec, date(year + version, 1, 1), data={"trend": trend})
    years = [year_of(at, 0, claims=300) for at in (year - 1, year, year + 1)]
    as_of = date(year + 2, 1, 1)
    files = ExtractFiles(*(pd.concat(parts) for parts in zip(*years, strict=True)), as_of)
    found = monitor_tariff(database, team.ANALYST, "motor", files)
    alone = [
        monitor_tariff(database, team.ANALYST, f"motor@{at}", ExtractFiles(*years[at], as_of))
        for at in (1, 2)
    ]
    assert [(x.label, x.rows) for x in found.tariffs] == [("motor@1", 2000), ("motor@2", 2000)]
    assert found.amounts.expected == pytest.approx(sum(x.amounts.expected for x in alone))
    assert found.counts.actual == len(years[1][1]) + len(years[2][1])
    assert (len(found.periods), found.warnings[0].code) == (24, "no-tariff-in-force")
    assert monitor_tariff(database, team.ANALYST, "motor@1", files).tariffs[0].rows == 6000
    with pytest.raises(InputError, match="start before motor@1 took effect"):
        monitor_tariff(database, team.ANALYST, "motor", ExtractFiles(*years[0], as_of))


@pytest.mark.slow
def test_a_result_is_kept_told_and_shown_with_the_next_version(either_database, spec):
    database = either_database
    team.add_team(database)
    stored_run(database, spec, team.ANALYST)
    database.settings = replace(database.settings, webhook_url="http://127.0.0.1:9/never-posted")
    sound, dear = (
        ExtractFiles(*year_of(2025, 0, 600, rise), date(2026, 1, 1)) for rise in (1, 1.6)
    )
    with pytest.raises(NotPermittedError):
        monitor_tariff(database, team.VIEWER, "motor@1", sound)
    with pytest.raises(NotFoundError, match="name a run"):
        monitor_tariff(database, team.ANALYST, "motor", sound)
    found = [monitor_tariff(database, team.ANALYST, "motor@1", x) for x in (sound, dear)]
    with database.reading() as session:
        assert find_monitoring(session, 2) == found[1]
        assert [x.summary.verdict for x in list_monitorings(session, "motor")] == ["rebase", "hold"]
    [message] = told(database)
    assert (message["event"], message["factor"]) == ("monitoring.rebase", found[1].factor)
    assert sql.value(database, "SELECT count(*) FROM quotes") == 0
    assert sql.value(database, "SELECT count(*) FROM audit_entries WHERE action = 'monitor'") == 2
    database.settings = replace(database.settings, webhook_url=None)
    stored_run(database, spec, team.ANALYST)
    assert briefing(database, "motor@2").monitoring.summary == found[1].summary
    assert "look-back" not in titles(load_paper(database, "motor@1"))
    paper = section_html(load_paper(database, "motor@2"), "look-back")
    assert f"claims were {found[1].counts.ratio:.2f}" in paper
    assert f"comes to {found[1].outlook.at_this_rate:,.0f}" in paper


def scheduled(database, spec, folder):
    """Monthly from July 2025. Only that month's files exist, and they were written a day early."""
    stored_run(database, spec)
    for path in write_year(folder, "2025-07", 2025, claims=600, rise=2, until="2025-06-30"):
        written = datetime(2025, 6, 30, 22, tzinfo=UTC).timestamp()
        os.utime(path, (written, written))
    paths = {role: folder / f"{role}-{{year}}-{{month}}.csv" for role in ("policies", "claims")}
    start = datetime(2025, 6, 15, tzinfo=UTC)
    add_monitoring_schedule(database, team.SOLE_OPERATOR, "1", paths, "0 6 1 * *", "UTC", start)
    return start


@pytest.mark.slow
def test_a_schedule_monitors_each_due_time_once_and_says_why_it_could_not(database, spec, tmp_path):
    start = scheduled(database, spec, tmp_path)
    database.settings = replace(database.settings, webhook_url="http://127.0.0.1:9/never-posted")
    for _ in range(2):
        assert list(fire_due(database, start + timedelta(50))) == []
        send_monitorings(database)
    queue.execute_monitoring(database, 1)
    with database.reading() as session:
        [schedule] = list_schedules(session)
    august, july = schedule.monitorings
    assert (july.summary.verdict, july.as_of) == ("rebase", date(2025, 6, 30))
    assert "policies-2025-08.csv: cannot read" in august.error
    assert [x["event"] for x in told(database)] == ["monitoring.failed", "monitoring.rebase"]
    assert sql.value(database, "SELECT count(*) FROM monitoring_files") == 0


@pytest.mark.slow
def test_one_whose_worker_dies_is_taken_again_but_not_for_ever(
    database, spec, tmp_path, monkeypatch
):
    list(fire_due(database, scheduled(database, spec, tmp_path) + timedelta(20)))

    def die(*_):
        raise SystemExit

    monkeypatch.setattr(queue, "look_at", die)
    for _ in range(database.settings.max_attempts):
        with pytest.raises(SystemExit):
            send_monitorings(database)
        assert queue.take_unsent(database, 0) == []
        sql.change(database, "UPDATE monitorings SET not_before = 0")
    send_monitorings(database)
    assert sql.value(database, "SELECT error FROM monitorings") == "its worker kept dying"


def test_a_worker_needs_only_the_database(database, spec, tmp_path, redis):
    list(fire_due(database, scheduled(database, spec, tmp_path) + timedelta(20)))
    for path in tmp_path.glob("*-2025-07.csv"):
        path.unlink()
    with Cluster(tmp_path, database.settings.database_url, redis) as cluster:
        database.settings = replace(database.settings, broker_url=redis.url)
        send_monitorings(database)
        assert sql.value(database, "SELECT status FROM monitorings") == "queued"
        cluster.workers()
        eventually(
            lambda: sql.value(database, "SELECT verdict FROM monitorings") == "rebase", "a verdict"
        )


def test_the_command_opens_with_the_verdict_and_writes_the_report(commands, spec, tmp_path):
    commands("run", spec)
    policies, claims = write_year(tmp_path, "new", 2025, claims=600, zone_a=3)
    asked = ["monitor", "motor@1", "--policies", policies, "--as-of", "2026-01-01"]
    assert "needs one too" in commands(*asked, code=2).stderr
    shown = commands(*asked, "--claims", claims, "-o", "report.html").stdout
    assert shown.startswith("Verdict: refit. The relativities are off: zone = a")
    assert "<strong>Refit</strong>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    found = commands.json("monitorings", "--show", "1", "-o", "levels.csv")
    assert found["counts"]["actual"] == len(pd.read_csv(claims))
    assert pd.read_csv(tmp_path / "levels.csv").query("flagged").level.iloc[0] == "a"
