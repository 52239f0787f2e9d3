"""Each due time fires exactly once."""

import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from pricing import InputError
from pricing.errors import NotPermittedError
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.access.users import change_user
from pricing.governance.review import decisions
from pricing.governance.running import retry_run
from pricing.runs.verifying.verification import verify_run
from pricing.scheduling import firing
from pricing.scheduling.due_times import next_due
from pricing.scheduling.firing import fire_due, record_differences
from pricing.scheduling.history import list_schedules, recorded_difference
from pricing.scheduling.schedules import add_schedule, remove_schedule
from pricing.store.services import announce_round
from pricing.store.warnings import serious_notices
from tests.support import sql, team
from tests.support.portfolios import changed, execute, frame


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def yearly(database, spec_file, actor=SOLE_OPERATOR, **data):
    spec = changed(spec_file, data=data, pricing={"methods": ["evpp"]})
    return add_schedule(database, actor, spec, "0 0 1 1 *", "Europe/Paris", utc("2020-06-01"))


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("2026-03-28 00:00", ["2026-03-28 01:30", "2026-03-29 01:00", "2026-03-30 00:30"]),
        ("2026-10-24 00:00", ["2026-10-24 00:30", "2026-10-25 00:30", "2026-10-26 01:30"]),
        ("2026-10-25 01:10", ["2026-10-26 01:30"]),
    ],
)
def test_half_past_two_is_due_once_a_day_across_clock_changes(after, expected):
    moment = utc(after)
    for text in expected:
        moment = next_due("30 2 * * *", "Europe/Paris", moment)
        assert moment == utc(text)


@pytest.mark.parametrize(
    ("cron", "zone"),
    [("* * *", "UTC"), ("61 * * * *", "UTC"), ("0 0 30 2 *", "UTC"), ("@daily", "../Paris")],
)
def test_a_bad_expression_or_zone_is_refused(cron, zone):
    with pytest.raises(InputError):
        next_due(cron, zone, utc("2026-01-01"))


@pytest.mark.slow
def test_missed_years_each_read_their_own_file_and_record_their_difference(database, spec_file):
    for year, size in ((2021, 4000), (2023, 3000)):
        frame()[:size].to_csv(spec_file.parent / f"{year}.csv", index=False)
    yearly(database, spec_file, policies=str(spec_file.parent / "{year}.csv"))
    runs = [execute(database, run.id) for run in fire_due(database, utc("2022-12-31 23:00"))]
    assert [(run["version"], run["status"]) for run in runs] == [
        (1, "succeeded"),
        (2, "failed"),
        (3, "succeeded"),
    ]
    assert "2022.csv" in runs[1]["error"]
    assert list(fire_due(database, utc("2023-12-31 22:59"))) == []
    record_differences(database)
    with database.reading() as session:
        assert recorded_difference(session, 3)["portfolio"]["policies"] == {
            "before": 4000,
            "after": 3000,
        }
    remove_schedule(database, SOLE_OPERATOR, "motor")
    assert list(fire_due(database, utc("2030-01-01"))) == []


@pytest.mark.slow
def test_rival_schedulers_fire_each_time_once(either_database, spec_file):
    yearly(either_database, spec_file)
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(
            lambda _: len(list(fire_due(either_database, utc("2025-06-01")))), range(4)
        )
    assert sum(counts) == sql.value(either_database, "SELECT count(*) FROM runs") == 5


def test_the_owner_is_the_author_and_must_still_be_allowed(database, spec_file):
    team.add_team(database)
    yearly(database, spec_file, team.ANALYST)
    assert [run.author for run in fire_due(database, utc("2021-06-01"))] == ["analyst"]
    change_user(database, team.ADMIN, "analyst", disabled=True)
    assert "disabled" in next(fire_due(database, utc("2022-06-01"))).error


def test_a_password_is_not_scheduled(database, spec_file):
    with pytest.raises(InputError, match="url_env"):
        yearly(
            database,
            spec_file,
            policies={"url": "postgresql://a:b@127.0.0.1:1/c", "sql": "SELECT 1"},
        )


@pytest.mark.slow
def test_a_firing_that_lacked_its_file_can_be_retried(database, spec_file):
    yearly(database, spec_file, policies=str(spec_file.parent / "{year}.csv"))
    [failed] = fire_due(database, utc("2021-06-01"))
    frame().to_csv(spec_file.parent / "2021.csv", index=False)
    again = execute(database, retry_run(database, SOLE_OPERATOR, failed.label).id)
    assert (again["version"], again["status"]) == (2, "succeeded")


@pytest.mark.slow
def test_a_source_that_keeps_killing_the_scheduler_becomes_a_failed_run(
    database, spec_file, monkeypatch
):
    yearly(database, spec_file)
    monkeypatch.setattr(firing, "prepare_unattended_run", lambda *_: sys.exit())
    for _ in range(database.settings.max_attempts):
        with pytest.raises(SystemExit):
            list(fire_due(database, utc("2021-06-01")))
        sql.change(database, "UPDATE schedules SET attempted_at = 0")
    assert "kept dying" in next(fire_due(database, utc("2021-06-01"))).error


def test_neither_the_owner_nor_who_retried_a_firing_can_approve_it(database, spec_file):
    team.add_team(database)
    yearly(database, spec_file, team.REVIEWER, policies=str(spec_file.parent / "{year}.csv"))
    change_user(database, team.ADMIN, "reviewer", disabled=True)
    [failed] = fire_due(database, utc("2021-06-01"))
    frame().to_csv(spec_file.parent / "2021.csv", index=False)
    again = execute(database, retry_run(database, team.SECOND_REVIEWER, failed.label).id)
    assert again["author"] == "second-reviewer"
    change_user(database, team.ADMIN, "reviewer", disabled=False)
    decisions.submit(database, team.ANALYST, "motor@2", "evpp")
    for maker in (team.SECOND_REVIEWER, team.REVIEWER):
        with pytest.raises(NotPermittedError, match="someone else"):
            decisions.approve(database, maker, "motor@2")
    assert decisions.approve(database, team.ADMIN, "motor@2").state == "approved"


@pytest.mark.slow
def test_data_that_is_unchanged_or_cut_off_is_warned_of(database, spec_file):
    book = frame()
    fresh = book.sample(frac=1, random_state=1)
    years = [
        (book, []),
        (book, ["unchanged-data"]),
        (book[:-5], ["shorter-data"]),
        (fresh[:3000], ["shorter-data"]),
        (fresh[:3100], ["shorter-data"]),
        (fresh[:3900], []),
    ]
    for year, (rows, _) in enumerate(years, 2021):
        rows.to_csv(spec_file.parent / f"{year}.csv", index=False)
    yearly(database, spec_file, policies=str(spec_file.parent / "{year}.csv"))
    runs = list(fire_due(database, utc("2026-06-01")))
    with database.reading() as session:
        found = [serious_notices(session, run.id) for run in runs]
    codes = [[x.code for x in notices if x.code.endswith("-data")] for notices in found]
    assert codes == [expected for _, expected in years]
    assert "3,100 rows, against 4,000 for motor@2" in found[4][0].message
    execute(database, 2)
    assert verify_run(database, "2").verified


def test_a_schedule_says_when_no_scheduler_would_fire_it(database, spec_file):
    assert [x.code for x in yearly(database, spec_file).warnings] == ["no-scheduler"]
    announce_round(database)
    with database.reading() as session:
        assert list_schedules(session)[0].warnings == []
