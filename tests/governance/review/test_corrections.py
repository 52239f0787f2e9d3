"""Replacing, cancelling and withdrawing, and several approvers."""

import random
from datetime import date, timedelta

import pytest

from pricing.errors import ConflictError, InputError, NotFoundError, NotPermittedError
from pricing.governance import dates
from pricing.governance.audit.checking import verify_trail
from pricing.governance.review import decisions, publication
from pricing.governance.review.policy import set_policy
from pricing.governance.review.publication import publish, unpublish
from pricing.governance.review.submissions import list_submissions
from pricing.governance.review.tariffs import in_force, tariff_history
from tests.governance.review.test_review import QUICK, day, quoted, race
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


def history(database, **filters):
    with database.reading() as session:
        return [(x.version, x.state) for x in tariff_history(session, "motor", **filters)]


def problems(database):
    with database.reading() as session:
        return verify_trail(session).problems


def replace(database, run, effective):
    return publish(database, REVIEWER, run, effective, replace=True, reason="A wrong total.")


@pytest.mark.slow
def test_a_tariff_is_replaced_on_its_day_and_the_past_stays_visible(
    either_database, spec_file, monkeypatch
):
    database = either_database
    add_team(database)
    published_run(database, spec_file)
    approved_run(database, spec_file, total={"level": 0.9})
    assert quoted(database, day(0)).summary.tariff.version == 1
    with pytest.raises(ConflictError, match="already has a tariff"):
        publish(database, REVIEWER, "2", day(0))
    with pytest.raises(InputError, match="reason"):
        publish(database, REVIEWER, "2", day(0), replace=True)
    with pytest.raises(ConflictError, match="to replace"):
        replace(database, "2", day(1))
    with pytest.raises(ConflictError, match="since you looked"):
        publish(database, REVIEWER, "2", day(0), True, "Wrong.", replaces=99)
    before = publication.now()
    monkeypatch.setattr(publication, "now", lambda: before + timedelta(seconds=1))
    replaced = replace(database, "2", day(0)).replaces
    assert (replaced.version, replaced.reason) == (1, "A wrong total.")
    assert quoted(database, day(0)).summary.tariff.version == 2
    assert history(database) == [(2, "in force"), (1, "replaced")]
    assert history(database, on=day(0)) == [(2, "in force")]
    assert history(database, on=day(0), known_at=before) == [(1, "in force")]
    assert history(database, known_at=before - timedelta(hours=1)) == []
    assert problems(database) == []


@pytest.mark.slow
def test_only_a_future_publication_is_cancelled_and_its_day_is_free_again(database, spec_file):
    add_team(database)
    published_run(database, spec_file)
    published_run(database, spec_file, day(9))
    with pytest.raises(ConflictError, match="cannot be cancelled"):
        unpublish(database, REVIEWER, "motor", day(0), "Wrong.")
    with pytest.raises(NotFoundError, match=f"it has one for {day(9)}"):
        unpublish(database, REVIEWER, "motor", day(8), "Wrong.")
    with pytest.raises(NotPermittedError):
        unpublish(database, ANALYST, "motor", day(9), "Wrong.")
    assert unpublish(database, REVIEWER, "motor", day(9), "Wrong.").state == "cancelled"
    tariff = quoted(database, day(9)).summary.tariff
    assert (tariff.version, tariff.replaced_on) == (1, None)
    publish(database, REVIEWER, "2", day(9))
    assert history(database) == [(2, "scheduled"), (2, "cancelled"), (1, "in force")]
    assert problems(database) == []


@pytest.mark.slow
def test_yesterdays_publication_cannot_be_replaced(database, spec_file, monkeypatch):
    add_team(database)
    published_run(database, spec_file)
    approved_run(database, spec_file)
    tomorrow = publication.now() + timedelta(days=1)
    monkeypatch.setattr(publication, "now", lambda: tomorrow)
    with pytest.raises(ConflictError, match="is past"):
        replace(database, "2", day(0))


@pytest.mark.slow
def test_absurd_dates_are_refused_and_odd_ones_warned_of(database, spec_file):
    add_team(database)
    approved_run(database, spec_file)
    for absurd in (date(26, 12, 20), date(2620, 1, 1), date.max):
        with pytest.raises(InputError, match="check the year"):
            publish(database, REVIEWER, "1", absurd)

    def codes(effective):
        return [x.code for x in publish(database, REVIEWER, "1", effective).warnings]

    assert codes(day(-3)) == ["odd-date"]
    assert codes(day(30)) == []
    assert codes(day(13_000)) == ["odd-date"]
    assert codes(day(60)) == ["later-publication"]


@pytest.mark.slow
def test_any_series_of_corrections_agrees_with_a_calendar(database, spec_file):
    add_team(database)
    runs = [approved_run(database, spec_file)["run"] for _ in range(2)]
    chance, calendar, policy = random.Random(3), {}, [{"driver_age": "60+", "vehicle": "family"}]
    for _ in range(25):
        offset, run = chance.randrange(4), chance.choice(runs)
        if offset not in calendar:
            publish(database, REVIEWER, run, day(offset))
        elif calendar[offset] != run:
            replace(database, run, day(offset))
        elif offset:
            run = unpublish(database, REVIEWER, "motor", day(offset), "No.") and None
        calendar = {at: x for at, x in (calendar | {offset: run}).items() if x}
        for asked in range(4):
            begun = [at for at in calendar if at <= asked]
            if begun:
                found = quoted(database, day(asked), policy).summary.tariff
                assert found.run == calendar[max(begun)]
            else:
                assert history(database, on=day(asked)) == []
    assert problems(database) == []


@pytest.mark.slow
def test_racing_corrections_leave_one_tariff_in_force(either_database, spec_file):
    database = either_database
    add_team(database)
    published_run(database, spec_file)
    publish(database, REVIEWER, "1", day(5))
    runs = [approved_run(database, spec_file)["run"] for _ in range(3)]

    def cancel():
        try:
            return unpublish(database, REVIEWER, "motor", day(5), "No.")
        except NotFoundError:
            return False

    rivals = [lambda run=run, n=n: replace(database, run, day(n)) for run in runs for n in (0, 5)]
    winners = race(*rivals, cancel, cancel)
    states = [state for _, state in history(database)]
    assert [states.count(state) for state in ("in force", "cancelled", "scheduled")] == [1, 1, 0]
    assert sql.value(database, "SELECT count(*) FROM retractions") == winners >= 4
    last = "SELECT subject FROM audit_entries WHERE action = 'publish' AND details LIKE '%{}%'"
    with database.reading() as session:
        label = in_force(session, "motor", day(9)).label
    assert sql.value(database, last.format(day(0)) + " ORDER BY sequence DESC") == label
    assert problems(database) == []


@pytest.mark.slow
def test_a_tariff_needs_as_many_different_approvers_as_the_policy_says(either_database, spec_file):
    database = either_database
    add_team(database)
    approved_run(database, spec_file)
    with pytest.raises(NotPermittedError):
        set_policy(database, REVIEWER, 2)
    with pytest.raises(InputError):
        set_policy(database, ADMIN, 0)
    assert set_policy(database, ADMIN, 2).approvers == 3
    publish(database, REVIEWER, "1", day(0))
    stored_run(database, spec_file, ANALYST, **QUICK)
    decisions.submit(database, ANALYST, "2", "evpp")
    assert race(*[lambda: decisions.approve(database, REVIEWER, "2")] * 3) == 1
    with pytest.raises(ConflictError, match="by 2 people, only by reviewer"):
        publish(database, REVIEWER, "2", day(1))
    assert (
        race(*[lambda x=x: decisions.approve(database, x, "2") for x in (ADMIN, SECOND_REVIEWER)])
        == 1
    )
    assert len(set(publish(database, REVIEWER, "2", day(1)).approvers)) == 2
    assert problems(database) == []


@pytest.mark.slow
def test_withdrawing_ends_a_submission_with_its_approvals(database, spec_file):
    add_team(database)
    set_policy(database, ADMIN, 2)
    stored_run(database, spec_file, ANALYST, **QUICK)
    decisions.submit(database, ANALYST, "1", "evpp")
    decisions.approve(database, REVIEWER, "1")
    with pytest.raises(NotPermittedError, match="author or submitter"):
        decisions.withdraw(database, REVIEWER, "1")
    assert decisions.withdraw(database, ANALYST, "1").state == "withdrawn"
    with pytest.raises(ConflictError, match="already withdrawn"):
        decisions.approve(database, SECOND_REVIEWER, "1")
    with database.reading() as session:
        assert list_submissions(session, undecided=True) == []
    decisions.submit(database, ANALYST, "1", "evpp")
    assert decisions.approve(database, SECOND_REVIEWER, "1").state == "submitted"
    set_policy(database, ADMIN, 1)
    assert decisions.approve(database, REVIEWER, "1").state == "approved"
    with pytest.raises(ConflictError, match="already approved"):
        decisions.withdraw(database, ANALYST, "1")
    assert problems(database) == []


@pytest.mark.slow
def test_tampering_with_a_correction_or_an_approval_is_found(database, spec_file):
    add_team(database)
    published_run(database, spec_file, day(1))
    set_policy(database, ADMIN, 2)
    approved_run(database, spec_file)
    decisions.withdraw(database, ANALYST, "2")
    decisions.submit(database, ANALYST, "2", "evpp")
    for approver in (REVIEWER, ADMIN):
        decisions.approve(database, approver, "2")
    replace(database, "2", day(1))
    unpublish(database, REVIEWER, "motor", day(1), "No.")
    assert problems(database) == []
    for table, change in (
        ("retractions", "DELETE FROM retractions WHERE replacement_id IS NULL"),
        ("retractions", "DELETE FROM retractions WHERE replacement_id IS NOT NULL"),
        ("retractions", "UPDATE retractions SET reason = 'Routine.'"),
        ("publications", "UPDATE publications SET published_by = 'admin' WHERE id = 2"),
        ("approvals", "DELETE FROM approvals WHERE id = 3"),
        ("approvals", """UPDATE approvals SET acknowledged = '["not-converged"]'"""),
        ("withdrawals", "DELETE FROM withdrawals"),
        ("review_policies", "UPDATE review_policies SET approvals = 1"),
        ("seals", "UPDATE seals SET quoting_hash = 'other'"),
    ):
        sql.tamper(database, table)
        with database.writing() as session:
            session.connection().exec_driver_sql(change)
            assert verify_trail(session).problems, change
            session.rollback()


@pytest.mark.parametrize("text", ["2026-12-20", "2026-12-20T25:00", "0026-12-20T10:00", "now"])
def test_a_moment_needs_a_real_date_and_time(text):
    with pytest.raises(InputError, match="not a moment"):
        dates.parse_moment(text)
