"""Four eyes, publication and quoting."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from pricing.errors import ConflictError, InputError, NotFoundError, NotPermittedError, PricingError
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.audit.checking import verify_trail
from pricing.governance.quoting import quotes
from pricing.governance.review import decisions, publication
from pricing.governance.review.publication import publish
from pricing.governance.running import start_run
from pricing.ratemaking.premiums.methods import METHODS
from pricing.spec.data import FileFormat
from tests.support import sql
from tests.support.portfolios import FACTORS, changed, frame, queue, stored_run
from tests.support.team import (
    ADMIN,
    ANALYST,
    REVIEWER,
    SECOND_REVIEWER,
    VIEWER,
    add_team,
    approved_run,
    published_run,
    today,
)

QUICK = {"pricing": {"methods": ["evpp"]}}


def day(offset):
    return today() + timedelta(days=offset)


def quoted(database, on, policies=None):
    return quotes.quote(
        database, ANALYST, "motor", on, frame() if policies is None else policies, FileFormat()
    )


@pytest.mark.slow
def test_neither_author_nor_submitter_approves_even_as_admin(database, spec_file):
    add_team(database)
    stored_run(database, spec_file, ADMIN, **QUICK)
    decisions.submit(database, REVIEWER, "motor@1", "evpp")
    for actor in (ADMIN, REVIEWER, ANALYST, VIEWER):
        with pytest.raises(NotPermittedError):
            decisions.approve(database, actor, "motor@1")
    assert decisions.approve(database, SECOND_REVIEWER, "motor@1").state == "approved"


@pytest.mark.slow
def test_work_from_before_users_counts_as_the_first_users(database, spec_file):
    stored_run(database, spec_file, **QUICK)
    decisions.submit(database, SOLE_OPERATOR, "1", "evpp")
    with pytest.raises(NotPermittedError, match="no users"):
        decisions.approve(database, SOLE_OPERATOR, "1")
    add_team(database)
    with pytest.raises(NotPermittedError, match="first user"):
        decisions.approve(database, ADMIN, "1")
    assert decisions.approve(database, REVIEWER, "1").decided_by == "reviewer"


@pytest.mark.slow
def test_steps_cannot_be_skipped_or_repeated(database, spec_file):
    add_team(database)
    total = {"method": "fixed", "amount": 1e9}
    stored_run(
        database, spec_file, ANALYST, total=total, pricing={"methods": ["evpp", "sdpp", "tsper"]}
    )
    with pytest.raises(NotPermittedError):
        start_run(database, VIEWER, changed(spec_file))
    with pytest.raises(ConflictError, match="not succeeded"):
        decisions.submit(database, ANALYST, queue(database, spec_file, ANALYST), "evpp")
    with pytest.raises(InputError, match="no premiums for 'tsper'"):
        decisions.submit(database, ANALYST, "1", "tsper")
    with pytest.raises(ConflictError, match="not been submitted"):
        decisions.approve(database, REVIEWER, "1")
    seen = decisions.submit(database, ANALYST, "1", "evpp").tariff_hash
    with pytest.raises(ConflictError, match="already submitted"):
        decisions.submit(database, ANALYST, "1", "sdpp")
    with pytest.raises(InputError, match="reason"):
        decisions.reject(database, REVIEWER, "1", " ")
    decisions.reject(database, REVIEWER, "1", "Too flat.")
    with pytest.raises(ConflictError, match="already rejected"):
        decisions.approve(database, REVIEWER, "1")
    with pytest.raises(ConflictError, match="not been approved"):
        publish(database, REVIEWER, "1", today())
    decisions.submit(database, ANALYST, "1", "sdpp")
    with pytest.raises(ConflictError, match="since you looked"):
        decisions.approve(database, REVIEWER, "1", seen)


@pytest.mark.slow
def test_one_tariff_is_in_force_on_any_date_and_rollback_adds_to_history(
    either_database, spec_file
):
    add_team(either_database)
    published_run(either_database, spec_file, day(10))
    published_run(either_database, spec_file, day(20), total={"level": 0.9})
    publish(either_database, REVIEWER, "motor@1", day(30))
    versions = [
        quoted(either_database, day(n)).summary.tariff.version for n in (10, 19, 20, 29, 30, 999)
    ]
    assert versions == [1, 1, 2, 2, 1, 1]
    with pytest.raises(NotFoundError, match="in force"):
        quoted(either_database, day(9))
    with pytest.raises(ConflictError, match="already has a tariff"):
        publish(either_database, REVIEWER, "motor@2", day(30))


@pytest.mark.slow
def test_the_past_is_entered_in_order_on_the_first_day_and_never_after(
    database, spec_file, monkeypatch
):
    add_team(database)
    published_run(database, spec_file, day(-400))
    published_run(database, spec_file, day(-40))
    with pytest.raises(ConflictError, match="is past"):
        publish(database, REVIEWER, "motor@2", day(-100))
    quoted(database, day(-10))
    with pytest.raises(ConflictError, match="is past"):
        publish(database, REVIEWER, "motor@1", day(-20))
    tomorrow, yesterday = publication.now() + timedelta(days=1), day(0)
    monkeypatch.setattr(publication, "now", lambda: tomorrow)
    with pytest.raises(ConflictError, match="is past"):
        publish(database, REVIEWER, "motor@1", yesterday)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "change"),
    [
        ("class_premiums", "premium = premium + 0.01 WHERE risk_class = 0"),
        ("method_results", """parameters = '{"evpp": 0.0}'"""),
        (
            "fitted_models",
            "predictor = (SELECT predictor FROM fitted_models WHERE model = 'severity')",
        ),
        ("runs", "encoding = '{}'"),
        ("submissions", "method = 'sdpp'"),
    ],
)
def test_an_altered_tariff_is_neither_published_nor_quoted(database, spec_file, table, change):
    add_team(database)
    published_run(database, spec_file, pricing={"methods": ["evpp", "sdpp"]})
    sql.tamper(database, table, f"UPDATE {table} SET {change}")
    with pytest.raises(PricingError, match="altered"):
        publish(database, REVIEWER, "1", day(5))
    with pytest.raises(PricingError, match="altered"):
        quoted(database, today())


@pytest.mark.slow
def test_quoting_the_runs_own_portfolio_gives_its_premiums_for_every_method(database, spec_file):
    add_team(database)
    for offset, method in enumerate(METHODS):
        run = published_run(
            database, spec_file, day(offset), method, pricing={"methods": [method], "floor": 0.9}
        )
        stored = {
            tuple(entry["levels"].values()): entry["premiums"][method] for entry in run["classes"]
        }
        expected = [stored[levels] for levels in frame()[FACTORS].itertuples(index=False)]
        premiums = quoted(database, day(offset), spec_file.parent / "policies.csv").steps["premium"]
        assert premiums.tolist() == pytest.approx(expected, rel=1e-12), method


def race(*rivals):
    """Start all at once, and count the winners."""
    line = threading.Barrier(len(rivals))

    def attempt(rival):
        line.wait()
        try:
            return bool(rival())
        except ConflictError:
            return False

    with ThreadPoolExecutor(len(rivals)) as pool:
        return sum(pool.map(attempt, rivals))


@pytest.mark.slow
def test_racing_decisions_and_publications_have_one_winner(either_database, spec_file):
    database, deciders = either_database, (ADMIN, REVIEWER, SECOND_REVIEWER)
    add_team(database)
    for _ in range(3):
        run = stored_run(database, spec_file, ANALYST, **QUICK)["run"]
        assert race(*[lambda run=run: decisions.submit(database, ANALYST, run, "evpp")] * 4) == 1
        approvals = [
            lambda who=who, run=run: decisions.approve(database, who, run) for who in deciders
        ]
        assert (
            race(*approvals, lambda run=run: decisions.reject(database, REVIEWER, run, "No.")) == 1
        )
    runs = [approved_run(database, spec_file)["run"] for _ in range(2)] * 3
    assert race(*[lambda run=run: publish(database, REVIEWER, run, day(1)) for run in runs]) == 1
    with database.reading() as session:
        assert verify_trail(session).problems == []
