"""The migrations, and what the database itself refuses."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import IntegrityError

from pricing import PricingError
from pricing.store import schema
from pricing.store.tables import Base
from tests.support import sql, team


def test_models_and_migrations_agree(either_database):
    with either_database.reading() as session:
        context = MigrationContext.configure(session.connection())
        assert compare_metadata(context, Base.metadata) == []
        scripts = ScriptDirectory.from_config(schema.alembic_config(session.connection()))
    assert [script.revision for script in scripts.walk_revisions()][::-1] == schema.revisions()


def test_a_newer_schema_is_refused_and_an_older_one_asks_for_an_upgrade(database, monkeypatch):
    with monkeypatch.context() as patch:
        known = schema.revisions()
        patch.setattr(schema, "revisions", lambda: [*known, "9998"])
        with pytest.raises(PricingError, match="pricing db upgrade"):
            schema.open_database(database.settings)
    sql.change(database, "UPDATE alembic_version SET version_num = '9999'")
    for attempt in (
        lambda: schema.open_database(database.settings),
        lambda: schema.upgrade(database),
    ):
        with pytest.raises(PricingError, match="newer"):
            attempt()


@pytest.mark.slow
def test_finished_work_cannot_be_changed(either_database, spec_file):
    team.add_team(either_database)
    team.published_run(either_database, spec_file, pricing={"methods": ["evpp", "tsper"]})
    columns = {
        "runs": "name",
        "jobs": "name",
        "policies": "amount",
        "totals": "amount",
        "fitted_models": "summary",
        "method_results": "parameter",
        "class_premiums": "premium",
        "gini_comparisons": "gini_index",
        "decisions": "decided_by",
        "publications": "effective",
        "audit_entries": "actor",
    }
    statements = [f"UPDATE {table} SET {column} = {column}" for table, column in columns.items()]
    statements += [f"DELETE FROM {table}" for table in columns]
    statements.append("INSERT INTO class_premiums VALUES (1, 'cheap', 0, 1, NULL, NULL, '')")
    if either_database.engine.name == "postgresql":
        statements.append("TRUNCATE audit_entries")
    else:
        statements.append("INSERT OR REPLACE INTO audit_entries SELECT * FROM audit_entries")
    for statement in statements:
        with pytest.raises(IntegrityError, match="cannot be changed"):
            sql.change(either_database, statement)
