"""Results for each cover. Those of earlier runs are the whole policy's, whose cover is ''."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

# The rest of each table's key, after the run and the cover.
_KEYS = {
    "run_classes": ["risk_class"],
    "totals": [],
    "fitted_models": ["model"],
    "method_results": ["method"],
    "class_premiums": ["method", "risk_class"],
    "pure_premiums": ["risk_class"],
    "gini_comparisons": ["sample", "base", "challenger"],
    "recommendations": [],
}
_REFUSAL = "finished results and the audit trail cannot be changed"


def upgrade() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    for table, key in _KEYS.items():
        triggers = _sqlite_triggers(table) if sqlite else []
        with op.batch_alter_table(table) as changing:
            changing.add_column(sa.Column("cover", sa.Text, nullable=False, server_default=""))
            changing.drop_constraint(f"pk_{table}", type_="primary")
            changing.create_primary_key(f"pk_{table}", ["run_id", "cover", *key])
        for trigger in triggers:
            op.get_bind().exec_driver_sql(trigger)
    op.add_column("totals", sa.Column("margin_share", sa.Double))
    _create_run_covers()
    if sqlite:
        _guard_sqlite()
    else:
        _guard_postgresql()


def _sqlite_triggers(table: str) -> list[str]:
    """Rebuilding a table drops them."""
    query = sa.text("SELECT sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = :table")
    return list(op.get_bind().scalars(query, {"table": table}))


def _create_run_covers() -> None:
    document = sa.JSON(none_as_null=True)
    op.create_table(
        "run_covers",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("cover", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("flat", sa.Boolean, nullable=False),
        sa.Column("spec", document, nullable=False),
        sa.Column("encoding", document),
        sa.Column("experience", document),
        sa.Column("example_rows", document),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_run_covers_run_id"),
        sa.PrimaryKeyConstraint("run_id", "cover", name="pk_run_covers"),
    )


def _guard_sqlite() -> None:
    late = "(SELECT status FROM runs WHERE id = NEW.run_id) = 'succeeded'"
    for event, condition in (("UPDATE", "1"), ("DELETE", "1"), ("INSERT", late)):
        op.execute(
            f"CREATE TRIGGER run_covers_no_{event.lower()} BEFORE {event} ON run_covers "
            f"WHEN {condition} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )


def _guard_postgresql() -> None:
    op.execute(
        "CREATE TRIGGER no_change BEFORE DELETE OR TRUNCATE OR UPDATE ON run_covers "
        "EXECUTE FUNCTION refuse_change()"
    )
    op.execute(
        "CREATE TRIGGER no_late_result AFTER INSERT ON run_covers "
        "REFERENCING NEW TABLE AS added EXECUTE FUNCTION refuse_late_result()"
    )
