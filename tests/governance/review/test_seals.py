"""Long checks hold no lock, a cold quote skips them, and old approvals get their seal."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from sqlalchemy.exc import IntegrityError

from pricing.errors import PricingError
from pricing.governance.audit.checking import verify_trail
from pricing.governance.review import decisions, seals
from pricing.governance.review.briefing import briefing
from pricing.governance.review.policy import set_policy
from pricing.governance.review.publication import publish
from pricing.governance.review.tariffs import tariff_history
from pricing.settings import Settings
from pricing.store import schema
from pricing.store.database import Database
from tests.governance.review.test_review import QUICK, day, quoted
from tests.governance.review.test_sold_tariffs import RENEWAL, sold_spec
from tests.store.test_released_databases import FIXTURES
from tests.support import sql
from tests.support.portfolios import stored_run
from tests.support.team import ADMIN, ANALYST, REVIEWER, add_team, published_run


@pytest.mark.slow
def test_quotes_go_on_while_another_tariff_is_hashed(either_database, spec_file, monkeypatch):
    database, hashed, in_full = either_database, [], seals.tariff_hash
    add_team(database)
    published_run(database, spec_file)
    stored_run(database, spec_file, ANALYST, name="home", **QUICK)

    def hash_after_a_quote(session, run, method):
        hashed.append(run.name)
        pool.submit(quoted, database, day(0)).result(timeout=30)
        return in_full(session, run, method)

    monkeypatch.setattr(seals, "tariff_hash", hash_after_a_quote)
    with ThreadPoolExecutor(1) as pool:
        decisions.submit(database, ANALYST, "home@1", "evpp")
        decisions.approve(database, REVIEWER, "home@1")
        publish(database, REVIEWER, "home@1", day(0))
    assert hashed == ["home"] * 3


@pytest.fixture
def released(tmp_path):
    """The first release's database, upgraded, and a policy for it."""
    content, expected = (
        gzip.decompress((FIXTURES / f"release-0.1.0.{kind}.gz").read_bytes())
        for kind in ("db", "json")
    )
    (tmp_path / "old.db").write_bytes(content)
    database = Database(Settings(f"sqlite:///{tmp_path}/old.db"))
    schema.upgrade(database)
    yield database, [json.loads(expected)["runs"][0]["classes"][0]["levels"]]
    database.close()


def test_an_old_approval_is_kept_and_sealed_once(released):
    database, policies = released
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: quoted(database, date(2025, 6, 1), policies), range(3)))
    assert sql.value(database, "SELECT count(*) FROM audit_entries WHERE action = 'seal'") == 1
    with database.reading() as session:
        assert [entry.approvers for entry in tariff_history(session)] == [["reviewer"]] * 2
        assert verify_trail(session).problems == []
    changes = [f"DELETE FROM {table}" for table in ("publications", "approvals", "seals", "quotes")]
    changes.append("UPDATE publications SET number = 2")
    for change in (*changes, "INSERT OR REPLACE INTO quotes SELECT * FROM quotes"):
        with pytest.raises(IntegrityError, match="cannot be changed"):
            sql.change(database, change)


@pytest.mark.slow
def test_an_old_tariff_is_followed_by_a_table_and_brought_back(released, spec_file):
    database, policies = released
    old = quoted(database, day(0), policies).steps["premium"]
    set_policy(database, ADMIN, 2)
    stored_run(database, sold_spec(spec_file), ANALYST)
    decisions.submit(database, ANALYST, "3", "table")
    found = briefing(database, 3)
    assert (found.follows.version, found.impact["premium_kind"]) == (2, "risk")
    assert found.impact["policies"] == 4000
    for approver in (REVIEWER, ADMIN):
        decisions.approve(database, approver, "3")
    publish(database, REVIEWER, "3", day(0))
    assert "gross_premium" in quoted(database, day(0), [RENEWAL]).steps
    # Its one approval was enough when it was given.
    publish(database, REVIEWER, "2", day(0), True, "Not yet.")
    assert quoted(database, day(0), policies).steps["premium"] == old
    with database.reading() as session:
        assert verify_trail(session).problems == []


def test_an_old_approval_that_was_altered_gets_no_seal(released):
    database, policies = released
    sql.tamper(database, "class_premiums", "UPDATE class_premiums SET premium = premium + 1")
    with pytest.raises(PricingError, match="altered"):
        quoted(database, date(2025, 6, 1), policies)
    assert sql.value(database, "SELECT count(*) FROM seals") == 0
