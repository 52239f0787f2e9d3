"""A database from each release opens, whole, in this one."""

import gzip
import json
from datetime import date
from pathlib import Path

import pytest
from alembic import command
from sqlalchemy import MetaData, inspect, text

from pricing.governance.access.sign_in import sign_in
from pricing.governance.access.tokens import authenticate
from pricing.governance.audit.checking import verify_trail
from pricing.governance.monitoring.history import find_monitoring
from pricing.governance.quoting.quotes import quote
from pricing.governance.quoting.tracing import find_quote
from pricing.records import as_document
from pricing.runs.verifying.verification import verify_run
from pricing.scheduling.history import list_schedules
from pricing.settings import Settings
from pricing.spec.data import FileFormat
from pricing.store import schema
from pricing.store.database import Database
from pricing.store.portfolios import is_intact, load_portfolio
from pricing.store.results import load_result
from pricing.store.runs import find_run
from tests.support import sql, team
from tests.support.portfolios import document
from tests.support.team import VIEWER

FIXTURES = Path(__file__).parents[1] / "fixtures"


def copy_to(target, source):
    """The same rows, under the same old schema, in PostgreSQL."""
    with source.reading() as reading, target.writing() as writing:
        revision = schema.stored_revision(reading.connection())
        command.upgrade(schema.alembic_config(writing.connection()), revision)
        writing.execute(text("SET LOCAL session_replication_role = replica"))
        writing.execute(text("SET LOCAL timezone = 'UTC'"))
        ours, theirs = MetaData(), MetaData()
        ours.reflect(reading.connection())
        theirs.reflect(writing.connection())
        for name in ours.tables.keys() - {"alembic_version"}:
            if rows := reading.execute(ours.tables[name].select()).mappings().all():
                writing.execute(theirs.tables[name].insert(), [dict(row) for row in rows])
    return target


def add_views(database):
    """As an analyst may have made, on any table."""
    for name in inspect(database.engine).get_table_names():
        sql.change(database, f"CREATE VIEW our_{name} AS SELECT * FROM {name}")


def holds(found, expected):
    """Later releases may add fields."""
    if isinstance(expected, dict):
        return all(holds(found[key], value) for key, value in expected.items())
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(holds, found, expected))
    return found == (
        pytest.approx(expected, rel=1e-12) if isinstance(expected, float) else expected
    )


def check_the_table_on_sale(database, actor, sold):
    kept = sold["quote"]
    assert holds(document(database, sold["run"]["run"]), sold["run"])
    with database.reading() as session:
        assert holds(as_document(find_quote(session, VIEWER, kept["id"])), kept)
    # A publication for 2099 was cancelled, so the first is still in force then.
    again = quote(
        database, actor, sold["run"]["name"], date(2099, 6, 1), kept["inputs"], FileFormat()
    )
    assert str(again.summary.tariff.effective) == kept["tariff"]["effective"]
    assert holds(again.quotes(False), kept["quotes"])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_it_upgrades_verifies_and_quotes(release, engine, tmp_path, request):
    content, expected = (
        gzip.decompress((FIXTURES / f"release-{release}.{kind}.gz").read_bytes())
        for kind in ("db", "json")
    )
    (tmp_path / "old.db").write_bytes(content)
    database, expected = Database(Settings(f"sqlite:///{tmp_path}/old.db")), json.loads(expected)
    if engine == "postgresql":
        database = copy_to(
            Database(Settings(request.getfixturevalue("postgresql").new_database())), database
        )
    add_views(database)
    schema.upgrade(database)
    assert sql.rows(database, "SELECT * FROM our_publications")
    actor = authenticate(database, expected["token"], "api")
    assert sign_in(database, "reviewer", team.PASSWORD, "here")
    for run, method, year in zip(expected["runs"], ("tsqr", "tsper"), (2025, 2026), strict=True):
        assert holds(document(database, run["run"]), run)
        policies = [entry["levels"] for entry in run["classes"]]
        quoted = quote(database, actor, "motor", date(year, 6, 1), policies, FileFormat())
        assert quoted.steps["premium"].tolist() == pytest.approx(
            [c["premiums"][method] for c in run["classes"]]
        )
    if "sold" in expected:
        check_the_table_on_sale(database, actor, expected["sold"])
    if covered := expected.get("covered"):
        check_the_table_on_sale(database, actor, covered)
        assert verify_run(database, str(covered["run"]["run"])).differences == []
        with database.reading() as session:
            assert holds(as_document(find_monitoring(session, 1)), covered["monitoring"])
    with database.reading() as session:
        assert verify_trail(session, expected["head"]).verified
        assert is_intact(session, 1, load_portfolio(session, 1))
        assert list_schedules(session)[0].owner == "analyst"
        result = load_result(session, find_run(session, 1))
    assert len(result.premiums) == 14
    for method, premiums in result.premiums.items():
        assert result.tariff(method).risk.class_premiums(result.figures.classes) == pytest.approx(
            premiums
        )
    database.close()
