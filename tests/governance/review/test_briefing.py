"""What a reviewer is shown, and the list of runs."""

import pytest
from sqlalchemy import event

from pricing import child_process
from pricing.errors import ConflictError, InputError
from pricing.governance.review import decisions, impacts
from pricing.governance.review.briefing import briefing
from pricing.governance.review.publication import preview_publication, publish, unpublish
from pricing.governance.review.run_list import compute_rate_changes, list_runs
from tests.governance.review.test_review import QUICK, day
from tests.support import sql
from tests.support.portfolios import frame, stored_run
from tests.support.servers import eventually
from tests.support.team import ANALYST, REVIEWER, add_team, approved_run, published_run


def total(millions):
    """The same policies under two fixed totals differ by the totals' ratio."""
    return {"total": {"method": "fixed", "amount": millions * 1e6}}


def against(found):
    return found.follows.version, pytest.approx(found.impact["change"])


def listed(database, **options):
    with database.reading() as session:
        return list_runs(session, **options)


@pytest.fixture
def three_runs(database, spec_file):
    """One in force, a dearer one that is scheduled, and one between them that is approved."""
    add_team(database)
    published_run(database, spec_file, **total(2))
    published_run(database, spec_file, day(10), **total(4))
    approved_run(database, spec_file, **total(3))


@pytest.mark.slow
def test_a_run_is_compared_with_what_it_would_really_follow(database, three_runs):
    found = briefing(database, 3)
    assert against(found) == (2, -0.25)
    assert found.impact_today["change"] == pytest.approx(0.5)
    assert found.changes["spec"] == {"total.amount": {"before": 4e6, "after": 3e6}}
    assert (found.changes["same_portfolio"], found.warnings) == (True, [])
    assert briefing(database, 1).follows is None
    assert against(briefing(database, 2)) == (1, 1.0)
    # A publication that is replaced before its day never charges anyone.
    for offset, followed, replaced in ((0, 1, 1), (9, 1, None), (10, 1, 2), (11, 2, None)):
        preview = preview_publication(database, "3", day(offset))
        assert against(preview) == (followed, {1: 0.5, 2: -0.25}[followed])
        assert (preview.replaces and preview.replaces.version) == replaced
    unpublish(database, REVIEWER, "motor", day(10), "Too dear.")
    assert against(briefing(database, 3)) == (1, 0.5)
    publish(database, REVIEWER, "3", day(0), True, "Too cheap.")
    assert against(briefing(database, 3)) == (1, 0.5)


@pytest.mark.slow
def test_what_changed_since_a_person_looked_is_not_acted_on(database, three_runs):
    seen = preview_publication(database, "3", day(20)).follows.publication
    publish(database, REVIEWER, "1", day(10), True, "Too dear.")
    with pytest.raises(ConflictError, match="look again"):
        publish(database, REVIEWER, "3", day(20), follows=seen)
    with pytest.raises(ConflictError, match="look again"):
        unpublish(database, REVIEWER, "motor", day(10), "No.", seen)
    publish(database, REVIEWER, "3", day(20), follows=seen + 1)
    assert unpublish(database, REVIEWER, "motor", day(10), "No.", seen + 1).version == 1


@pytest.mark.slow
def test_the_impact_is_ready_before_a_reviewer_asks(database, three_runs, spec_file, monkeypatch):
    stored_run(database, spec_file, ANALYST, **QUICK, **total(6))
    decisions.submit(database, ANALYST, "4", "evpp")
    publish(database, REVIEWER, "3", day(20))
    monkeypatch.delattr(impacts, "_impact")
    assert against(briefing(database, 4)) == (3, 1.0)


@pytest.mark.slow
def test_a_new_column_and_a_lost_level_are_warned_of(database, spec_file):
    add_team(database)
    published_run(database, spec_file)
    policies = frame()
    policies[policies.vehicle != "family"].to_csv(spec_file.parent / "policies.csv", index=False)
    stored_run(database, spec_file, model={"factors": ["vehicle", "region"]}, **QUICK)
    found = briefing(database, 2)
    lost, new = found.warnings
    assert (lost.code, new.code) == ("lost-level", "new-column")
    assert "'vehicle'" in lost.message and lost.message.endswith(": family.")
    assert "'region'" in new.message
    kept = (policies.vehicle != "family").sum()
    assert found.changes["portfolio"]["policies"] == {"before": 4000, "after": kept}


@pytest.mark.slow
def test_a_large_runs_impact_is_pending_and_then_there(
    database, three_runs, spec_file, monkeypatch
):
    stored_run(database, spec_file, **QUICK, **total(5))
    monkeypatch.setattr(child_process, "_SMALL_POLICIES", 10)
    found = briefing(database, 4, wait=False)
    assert (found.pending, found.impact) == (True, None)
    eventually(lambda: not briefing(database, 4, wait=False).pending, "the impact")
    assert against(briefing(database, 4, wait=False)) == (2, 0.25)


@pytest.mark.slow
def test_the_list_has_state_rate_change_and_gini_in_few_queries(database, three_runs, spec_file):
    queries = []
    event.listen(database.engine, "before_cursor_execute", lambda *_: queries.append(1))
    listed(database)
    for_three = len(queries)
    methods = {"methods": ["evpp", "sdpp", "tser"]}
    run = stored_run(database, spec_file, pricing=methods, compare={"folds": 2}, **total(1))
    queries.clear()
    runs = listed(database)
    assert len(queries) == for_three
    assert [x.state for x in runs] == ["succeeded", "approved", "scheduled", "in force"]
    assert [x.pending for x in runs] == [True, False, False, False]
    challengers = run["gini"]["holdout"][run["recommended"]].values()
    assert runs[0].gini == max(found["index"] for found in challengers)
    compute_rate_changes(database, runs)
    eventually(lambda: sql.value(database, "SELECT count(*) FROM impacts WHERE run_id = 4"), "it")
    changes = [(x.run, x.rate_change) for x in listed(database, sort="rate_change")]
    expected = [(4, -0.75), (3, -0.25), (2, 1.0)]
    assert changes == [(run, pytest.approx(x, abs=1e-6)) for run, x in expected] + [(1, None)]
    assert [x.run for x in listed(database, sort="-total", limit=2, offset=1)] == [3, 1]
    publish(database, REVIEWER, "3", day(0), True, "Too cheap.")
    assert [x.state for x in listed(database)[1:]] == ["in force", "scheduled", "superseded"]
    with pytest.raises(InputError, match="Did you mean 'gini'"):
        listed(database, sort="gin")
