"""Databases as other people have set them up."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, date, datetime

import psycopg
import pytest
from fastapi.testclient import TestClient
from sqlalchemy import make_url, text

from pricing.errors import InputError, PricingError
from pricing.governance.audit.checking import verify_trail
from pricing.governance.audit.trail import record
from pricing.settings import Settings
from pricing.spec.data import Query
from pricing.store import postgresql as backend
from pricing.store import sqlite
from pricing.store.database import UNAVAILABLE, Database, LastingFault
from pricing.store.schema import open_database
from pricing.tabular.files.query import read_query
from pricing.tabular.table import Wanted
from pricing.web.app import create_app
from tests.support import servers, sql, team
from tests.support.portfolios import answer, queue, stored_run

QUICK = {"pricing": {"methods": ["evpp"]}}
ODD_DEFAULTS = {
    "default_transaction_isolation": "repeatable read",
    "DateStyle": "SQL, DMY",
    "TimeZone": "Asia/Kathmandu",
    "extra_float_digits": "-3",
    "standard_conforming_strings": "off",
    "bytea_output": "escape",
}


@pytest.fixture(params=["direct", "pgbouncer"])
def odd_database(request, postgresql):
    url = postgresql.new_database()
    name = make_url(url).database
    with psycopg.connect(url) as connection:
        for setting, value in ODD_DEFAULTS.items():
            connection.execute(f"ALTER DATABASE {name} SET {setting} = '{value}'")
    if request.param == "direct":
        with closing(open_database(Settings(url))) as database:
            yield database
        return
    if not servers.PgBouncer.binary():
        pytest.skip("pgbouncer is not installed")
    with (
        servers.PgBouncer(postgresql) as pooler,
        closing(open_database(Settings(pooler.url(name) + "?prepare_threshold=0"))) as database,
    ):
        yield database


def test_a_servers_defaults_and_a_pooler_change_nothing(odd_database, database, spec_file):
    def act(number):
        with odd_database.writing() as session:
            record(session, None, "test", str(number))

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(act, range(80)))
    assert sql.rows(odd_database, "SELECT count(*), max(sequence) FROM audit_entries") == [(80, 80)]
    assert sql.rows(
        odd_database, r"SELECT 0.1::float8 + 0.2, '2026-03-04 05:06Z'::timestamptz, 'a\n'"
    ) == [(0.1 + 0.2, datetime(2026, 3, 4, 5, 6, tzinfo=UTC), r"a\n")]
    token, run = team.add_team(odd_database)["analyst"], team.published_run(odd_database, spec_file)
    assert answer(run) == answer(stored_run(database, spec_file, **QUICK))
    client = TestClient(create_app(odd_database), headers={"Authorization": f"Bearer {token}"})
    for entry in run["classes"]:
        asked = {"name": "motor", "policies": [entry["levels"]]}
        [quote] = client.post("/api/quotes", json=asked).json()["quotes"]
        assert quote["premium"] == pytest.approx(entry["premiums"]["evpp"])
    with odd_database.reading() as session:
        assert verify_trail(session).verified


def test_such_a_database_can_be_a_source(odd_database):
    cells = "SELECT 0.1::float8 + 0.2 AS amount, date '2026-03-04' AS day"
    source = Query(url=odd_database.settings.database_url, sql=cells)
    found = read_query("data.policies", source, Wanted({}, keep_others=True)).columns
    assert [cells.to_pylist() for cells in found.values()] == [[0.1 + 0.2], [date(2026, 3, 4)]]


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("postgresql://127.0.0.1/a?ssl_mode=require", "Did you mean 'sslmode'"),
        ("postgresql://127.0.0.1/a?autocommit=true", "unknown option"),
        ("sqlite:///a.db?timeout=long", "not valid"),
        ("sqlite:///a.db?journal_mode=off", "wal or delete"),
    ],
)
def test_a_wrong_option_is_explained(url, message):
    with pytest.raises(InputError, match=message):
        Database(Settings(url))


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(PricingError, match=r"SQLite 3\.34\.1, and 3\.35 is needed"):
        open_database(Settings(f"sqlite:///{tmp_path}/a.db"))


def test_an_old_postgresql_is_refused(postgresql, monkeypatch):
    monkeypatch.setattr(backend, "_OLDEST", 99)
    with pytest.raises(PricingError, match="99 or later is needed"):
        open_database(Settings(postgresql.new_database()))


@pytest.mark.slow
@pytest.mark.parametrize("statement", ["SELECT * FROM absent", "SELECT FROM WHERE"])
def test_a_fault_that_waiting_cannot_mend_is_no_outage(either_database, statement):
    with pytest.raises(LastingFault) as raised:
        sql.rows(either_database, statement)
    assert not isinstance(raised.value, UNAVAILABLE)


def test_a_busy_sqlite_is_an_outage_and_a_damaged_one_is_not(database, tmp_path):
    hasty = Database(Settings(database.settings.database_url + "?timeout=0"))
    with database.writing() as session, pytest.raises(UNAVAILABLE, match="locked"):
        session.connection()
        sql.change(hasty, "DELETE FROM services")
    (tmp_path / "other.db").write_text("policy,claim\n" * 100)
    with pytest.raises(LastingFault, match="not a database"):
        open_database(Settings(f"sqlite:///{tmp_path}/other.db"))


def test_a_lost_postgresql_connection_is_an_outage_and_a_refusal_is_not(postgresql):
    database = open_database(Settings(postgresql.new_database()))
    with pytest.raises(UNAVAILABLE):
        sql.rows(database, "SELECT pg_terminate_backend(pg_backend_pid())")
    with pytest.raises(LastingFault, match="read-only"), database.writing() as session:
        session.execute(text("SET TRANSACTION READ ONLY; DELETE FROM services"))
    with pytest.raises(LastingFault, match="does not exist"):
        open_database(Settings(postgresql.url("absent")))


def test_a_run_ends_at_a_lasting_fault(commands, database, spec_file):
    queue(database, spec_file, **QUICK)
    sql.change(
        database,
        "CREATE TRIGGER broken BEFORE UPDATE OF attempt ON jobs BEGIN SELECT absent(); END",
    )
    assert "no such function: absent" in commands("wait", 1, code=1).stderr
    assert sql.value(database, "SELECT status FROM runs") == "failed"


@pytest.mark.parametrize(
    ("table", "contents"),
    [
        ("alembic_version", "SELECT 'ae1027a6acf' AS version_num"),
        ("alembic_version", "SELECT '0001' AS version_num"),
        ("alembic_version", "SELECT '' AS version_num WHERE 0"),
        ("policies", "SELECT 1 AS number"),
    ],
)
def test_another_applications_database_is_named_and_left_alone(tmp_path, table, contents):
    theirs = Database(Settings(f"sqlite:///{tmp_path}/theirs.db"))
    sql.change(theirs, f"CREATE TABLE {table} AS {contents}")
    with pytest.raises(PricingError, match=f"another application's table {table}"):
        open_database(theirs.settings)
    assert sql.rows(theirs, "SELECT name FROM sqlite_master") == [(table,)]


def test_a_schema_of_its_own_can_stand_beside_another_application(postgresql, spec_file):
    url = postgresql.new_database()
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE alembic_version AS SELECT 'theirs' AS version_num")
        connection.execute("CREATE SCHEMA tariffs; CREATE TABLE policies (number int)")
    with closing(open_database(Settings(url + "?options=-csearch_path%3Dtariffs"))) as database:
        assert stored_run(database, spec_file, **QUICK)["status"] == "succeeded"
        assert sql.rows(database, "SELECT * FROM public.alembic_version") == [("theirs",)]


@pytest.mark.parametrize(
    ("folder", "option", "journal", "warned"),
    [
        ("team drive", "", "delete", True),
        ("team drive/disk", "", "wal", False),
        ("team drive 2", "", "wal", False),
        ("home", "?journal_mode=delete", "delete", False),
    ],
)
def test_a_network_drive_gets_no_write_ahead_log(
    tmp_path, monkeypatch, caplog, folder, option, journal, warned
):
    share = rf"{tmp_path}/team\040drive"
    mounts = f"/dev/a / ext4 rw 0 0\n//files/a {share} cifs rw 0 0\n/dev/b {share}/disk xfs rw 0 0"
    (tmp_path / "mounts").write_text(mounts)
    monkeypatch.setattr(sqlite, "_MOUNTS", tmp_path / "mounts")
    (tmp_path / folder).mkdir(parents=True)
    database = Database(Settings(f"sqlite:///{tmp_path}/{folder}/a.db{option}"))
    assert sql.value(database, "PRAGMA journal_mode") == journal
    assert ("network drive" in caplog.text) == warned


def test_a_driver_that_fails_while_the_process_is_stopping_does_not_hide_that(database):
    with pytest.raises(SystemExit) as stopped, database.reading() as session:
        try:
            raise SystemExit(143)
        finally:
            session.execute(text("SELECT * FROM nowhere"))
    assert stopped.value.code == 143


def test_a_failure_in_tidying_up_after_a_stop_is_its_own(database):
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        with pytest.raises(LastingFault), database.reading() as session:
            session.execute(text("SELECT * FROM nowhere"))
