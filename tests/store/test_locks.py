"""On PostgreSQL, no lock is waited for without end, and none is taken in the wrong order."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

import psycopg
import pytest

from pricing.errors import InputError
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.audit.trail import record
from pricing.governance.review.decisions import comment
from pricing.governance.running import cancel_run
from pricing.scheduling import firing
from pricing.scheduling.schedules import add_schedule, remove_schedule
from pricing.settings import Settings
from pricing.store.database import UNAVAILABLE
from pricing.store.schema import open_database
from pricing.tabular.files import query
from tests.support import sql
from tests.support.portfolios import changed, queue
from tests.support.servers import eventually

# If a limit is lost, the server ends the wait, so that the test fails and does not hang.
BACKSTOP = "?options=-cstatement_timeout%3D30s"
WAITING = "SELECT 1 FROM pg_locks WHERE NOT granted"


@pytest.fixture
def served(postgresql):
    with closing(open_database(Settings(postgresql.new_database() + BACKSTOP))) as database:
        yield database


def test_a_locked_source_is_given_up(postgresql, database, spec_file, monkeypatch):
    hasty = [guard.replace("2min", "50ms") for guard in query._GUARDS["postgresql"]]
    monkeypatch.setitem(query._GUARDS, "postgresql", hasty)
    source = {"url": postgresql.new_database(), "sql": "SELECT * FROM book"}
    with psycopg.connect(source["url"]) as loader:
        loader.execute("CREATE TABLE book (policy int)")
        loader.commit()
        loader.execute("SET idle_in_transaction_session_timeout = '30s'; LOCK TABLE book")
        with pytest.raises(InputError, match=r"the query failed: .*lock timeout"):
            queue(database, spec_file, data={"policies": source})


def test_a_process_that_freezes_in_an_audited_action_is_cut_off(served, monkeypatch):
    monkeypatch.setattr("pricing.store.database._FROZEN_HOLDER_LIMIT", "1s")
    with pytest.raises(UNAVAILABLE), served.writing() as frozen:
        record(frozen, None, "test", "frozen")
        monkeypatch.undo()
        with served.writing() as session:
            record(session, None, "test", "next")
    assert sql.rows(served, "SELECT sequence, subject FROM audit_entries") == [(1, "next")]


def test_a_schedule_is_removed_while_it_fires(served, spec_file, monkeypatch):
    start, end = (datetime(year, 6, 1, tzinfo=UTC) for year in (2020, 2021))
    add_schedule(served, SOLE_OPERATOR, changed(spec_file), "@yearly", "UTC", start)
    store_run, removals = firing.store_run, []

    def store_once_the_removal_waits(*arguments):
        removals.append(threads.submit(remove_schedule, served, SOLE_OPERATOR, "motor"))
        eventually(lambda: sql.rows(served, WAITING), "the removal")
        return store_run(*arguments)

    monkeypatch.setattr(firing, "store_run", store_once_the_removal_waits)
    with ThreadPoolExecutor(1) as threads:
        assert [run.status for run in firing.fire_due(served, end)] == ["queued"]
    assert [removal.result().next_due_at for removal in removals] == [None]
    actions = sql.rows(served, "SELECT action FROM audit_entries ORDER BY sequence")
    assert actions[-2:] == [("fire schedule",), ("remove schedule",)]


@pytest.mark.parametrize("act", [partial(comment, text="Fine."), cancel_run])
def test_waiting_for_a_run_does_not_hold_up_the_trail(served, spec_file, act):
    run = queue(served, spec_file)
    with ThreadPoolExecutor(1) as threads:
        with served.writing() as holder:
            holder.connection().exec_driver_sql("SELECT FROM runs FOR UPDATE")
            acted = threads.submit(act, served, SOLE_OPERATOR, str(run))
            eventually(lambda: sql.rows(served, WAITING), "the action")
            with served.writing() as session:
                record(session, None, "test", "as a quote would")
        acted.result()
    actions = sql.rows(served, "SELECT action FROM audit_entries ORDER BY sequence")
    assert actions[-2] == ("test",)
