"""Taking an approval back, acknowledging serious warnings, and the database's time zone."""

import time
from datetime import UTC, date, datetime, timedelta

import pytest

from pricing.errors import ConflictError, InputError, NotPermittedError
from pricing.governance import dates
from pricing.governance.audit.checking import verify_trail
from pricing.governance.review import decisions
from pricing.governance.review.policy import review_policy, set_policy
from pricing.governance.review.publication import publish, unpublish
from pricing.governance.review.revocation import revoke
from pricing.governance.review.run_list import list_runs
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.governance.review.test_corrections import history, problems
from tests.governance.review.test_review import QUICK, day, quoted
from tests.support import sql
from tests.support.portfolios import stored_run
from tests.support.team import (
    ADMIN,
    ANALYST,
    REVIEWER,
    SECOND_REVIEWER,
    add_team,
    approved_run,
    published_run,
)

POLICY = [{"driver_age": "60+", "vehicle": "family"}]
TOO_LOW = {"total": {"method": "fixed", "amount": 5e4}}


def assert_found(database, table, change):
    sql.tamper(database, table)
    with database.writing() as session:
        session.connection().exec_driver_sql(change)
        assert verify_trail(session).problems, change
        session.rollback()


@pytest.mark.slow
def test_a_revoked_run_never_comes_into_force_again(either_database, spec_file):
    database = either_database
    add_team(database)
    published_run(database, spec_file)
    publish(database, REVIEWER, "1", day(9))
    with pytest.raises(NotPermittedError):
        revoke(database, ANALYST, "1", "Wrong fee.")
    found = revoke(database, SECOND_REVIEWER, "1", "Wrong fee.")
    assert (found.state, found.revocation.by) == ("revoked", "second-reviewer")
    assert [x.code for x in found.warnings] == ["cancelled-publication", "revoked-tariff"]
    assert history(database) == [(1, "cancelled"), (1, "in force")]
    assert [x.code for x in quoted(database, day(0), POLICY).summary.warnings] == ["revoked-tariff"]
    for again in (
        lambda: publish(database, REVIEWER, "1", day(5)),
        lambda: decisions.submit(database, ANALYST, "1", "evpp"),
        lambda: decisions.approve(database, ADMIN, "1"),
        lambda: revoke(database, REVIEWER, "1", "Twice."),
    ):
        with pytest.raises(ConflictError, match=r"revoked by second-reviewer \(Wrong fee"):
            again()
    stored_run(database, spec_file, ANALYST, **QUICK)
    decisions.submit(database, ANALYST, "2", "evpp")
    with pytest.raises(ConflictError, match="`reject` it instead"):
        revoke(database, REVIEWER, "2", "Early.")
    decisions.approve(database, REVIEWER, "2")
    publish(database, REVIEWER, "2", day(0), True, "Mended.")
    with database.reading() as session:
        assert [run.state for run in list_runs(session)] == ["in force", "revoked"]
    assert problems(database) == []
    assert_found(database, "revocations", "DELETE FROM revocations")


@pytest.mark.slow
def test_publishing_what_was_replaced_repeats_the_reason(database, spec_file):
    add_team(database)
    published_run(database, spec_file)
    approved_run(database, spec_file)
    publish(database, REVIEWER, "2", day(0), True, "Wrong fee.")
    [warning] = publish(database, REVIEWER, "1", day(1)).warnings
    assert (warning.code, "(Wrong fee.)" in warning.message) == ("retracted-before", True)


@pytest.mark.slow
def test_what_was_not_acknowledged_is_recorded_and_the_policy_can_demand_it(database, spec_file):
    add_team(database)
    set_policy(database, ADMIN, 2)
    stored_run(database, spec_file, ANALYST, **TOO_LOW, **QUICK)
    decisions.submit(database, ANALYST, "1", "evpp")
    with pytest.raises(InputError, match="Did you mean 'negative-loading'"):
        decisions.approve(database, REVIEWER, "1", acknowledged=["negative-load"])
    first = decisions.approve(database, REVIEWER, "1")
    codes = sorted({x.code for x in first.serious_warnings})
    assert "negative-loading" in codes
    assert first.approvals[0].unacknowledged == codes
    decisions.approve(database, SECOND_REVIEWER, "1")
    assert publish(database, REVIEWER, "1", day(1)).unacknowledged == codes

    assert set_policy(database, ADMIN, require_acknowledgement=True).approvals == 2
    with pytest.raises(InputError, match=r"still open: .*negative-loading"):
        publish(database, REVIEWER, "1", day(2))
    assert publish(database, REVIEWER, "1", day(2), acknowledged=codes).unacknowledged == []
    stored_run(database, spec_file, ANALYST, **TOO_LOW, **QUICK)
    decisions.submit(database, ANALYST, "2", "evpp")
    with pytest.raises(InputError, match=r"still open: .*negative-loading"):
        decisions.approve(database, REVIEWER, "2")
    for approver in (REVIEWER, ADMIN):
        decisions.approve(database, approver, "2", acknowledged=codes)
    assert publish(database, REVIEWER, "2", day(2), True, "Better.").unacknowledged == []
    assert problems(database) == []
    for table in ("approvals", "publications"):
        assert_found(database, table, f"UPDATE {table} SET unacknowledged = '[]'")
    assert_found(
        database, "review_policies", "UPDATE review_policies SET require_acknowledgement = 0"
    )


@pytest.fixture
def move_to(monkeypatch):
    def move(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield move
    monkeypatch.undo()
    time.tzset()


@pytest.mark.slow
def test_the_machines_zone_does_not_decide_what_is_in_force(tmp_path, spec_file, move_to):
    """These zones are 26 hours apart, so their dates always differ."""
    move_to("EAST-14")
    database = open_database(Settings(f"sqlite:///{tmp_path}/east.db"))
    add_team(database)
    published_run(database, spec_file, start := day(0))
    move_to("Etc/GMT+12")
    assert day(0) < start == dates.today(database)
    with pytest.raises(ConflictError, match="cannot be cancelled"):
        unpublish(database, REVIEWER, "motor", start, "Not yet begun here.")
    assert history(database) == [(1, "in force")]
    with pytest.raises(ConflictError, match="only one of the two zones"):
        set_policy(database, ADMIN, timezone="Etc/GMT+12")
    with pytest.raises(InputError, match="Did you mean 'Pacific/Kiritimati'"):
        set_policy(database, ADMIN, timezone="Pacific/Kiritimat")
    set_policy(database, ADMIN, timezone="Pacific/Kiritimati")
    with database.reading() as session:
        assert review_policy(session).timezone == "Pacific/Kiritimati"
    assert problems(database) == []
    assert_found(database, "time_zones", "UPDATE time_zones SET name = 'UTC'")
    database.close()


def test_a_moment_has_the_date_of_the_zone_that_held_then():
    change = datetime(2026, 6, 1, 23, tzinfo=UTC)
    calendar = dates.Calendar(((change - timedelta(days=9), "UTC"), (change, "Europe/Paris")))
    days = [calendar.day_of(change + timedelta(minutes=x)).day for x in (-1, 0)]
    assert days == [1, 2]
    assert calendar.start_of(date(2027, 1, 1)) == datetime(2026, 12, 31, 23, tzinfo=UTC)
