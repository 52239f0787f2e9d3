"""Corrections, several approvers, seals, kept impacts and kept quotes."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ADDED = (
    "seals",
    "withdrawals",
    "review_policies",
    "approvals",
    "retractions",
    "impacts",
    "quotes",
)
_REFUSAL = "finished results and the audit trail cannot be changed"


def upgrade() -> None:
    with op.batch_alter_table("publications") as publications:
        publications.add_column(sa.Column("number", sa.Integer, nullable=False, server_default="1"))
        publications.drop_constraint("uq_publications_name_effective", type_="unique")
        publications.create_unique_constraint(
            "uq_publications_name_effective_number", ["name", "effective", "number"]
        )
    _create_review_tables()
    _create_quote_tables()
    op.execute(
        "INSERT INTO approvals (submission_id, approved_by, acknowledged, created_at) "
        "SELECT submission_id, decided_by, '[]', created_at FROM decisions WHERE approved "
        "ORDER BY submission_id"
    )
    if op.get_bind().dialect.name == "postgresql":
        for table in _ADDED:
            op.execute(
                f"CREATE TRIGGER no_change BEFORE DELETE OR TRUNCATE OR UPDATE ON {table} "
                "EXECUTE FUNCTION refuse_change()"
            )
        return
    # SQLite rebuilt the publications, which dropped their triggers.
    for table in ("publications", *_ADDED):
        _refuse_in_sqlite(table, "UPDATE")
        _refuse_in_sqlite(table, "DELETE")
    # INSERT OR REPLACE deletes without firing a delete trigger.
    _refuse_in_sqlite("quotes", "INSERT", "NEW.id <= (SELECT max(id) FROM quotes)")


def _refuse_in_sqlite(table: str, event: str, condition: str = "1") -> None:
    op.execute(
        f"CREATE TRIGGER {table}_no_{event.lower()} BEFORE {event} ON {table} "
        f"WHEN {condition} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    )


def _create_review_tables() -> None:
    _create(
        "seals",
        ["submission_id"],
        _reference("seals", "submission_id", "submissions"),
        _required("quoting_hash", sa.Text),
    )
    _create(
        "withdrawals",
        ["submission_id"],
        _reference("withdrawals", "submission_id", "submissions"),
        sa.Column("withdrawn_by", sa.Text),
        _created_at(),
    )
    _create(
        "review_policies",
        ["id"],
        _required("id", sa.Integer),
        _required("approvals", sa.Integer),
        _required("set_by", sa.Text),
        _created_at(),
    )
    _create(
        "approvals",
        ["id"],
        _required("id", sa.Integer),
        _reference("approvals", "submission_id", "submissions"),
        _required("approved_by", sa.Text),
        _required("acknowledged", sa.JSON),
        _created_at(),
        sa.UniqueConstraint(
            "submission_id", "approved_by", name="uq_approvals_submission_id_approved_by"
        ),
    )
    _create(
        "retractions",
        ["publication_id"],
        _reference("retractions", "publication_id", "publications"),
        _reference("retractions", "replacement_id", "publications", nullable=True),
        _required("reason", sa.Text),
        _required("retracted_by", sa.Text),
        _created_at(),
    )
    _create(
        "impacts",
        ["run_id", "method", "earlier_run_id", "earlier_method"],
        _reference("impacts", "run_id", "runs"),
        _required("method", sa.Text),
        _reference("impacts", "earlier_run_id", "runs"),
        _required("earlier_method", sa.Text),
        sa.Column("change", sa.Double),
        _required("impact", sa.JSON),
    )


def _create_quote_tables() -> None:
    _create(
        "quotes",
        ["id"],
        sa.Column("id", sa.BigInteger, nullable=False, autoincrement=False),
        _required("at", sa.Text),
        sa.Column("actor", sa.Text),
        _required("name", sa.Text),
        _required("version", sa.Integer),
        _required("day", sa.Text),
        _required("request", sa.Text),
        _required("answer", sa.Text),
    )
    op.create_index("ix_quotes_name_day", "quotes", ["name", "day"])
    others = sa.text("action <> 'keep quotes'")
    op.create_index(
        "ix_audit_entries_without_quotes",
        "audit_entries",
        ["sequence"],
        sqlite_where=others,
        postgresql_where=others,
    )


def _create(table: str, key: list[str], *parts: Any) -> None:
    op.create_table(table, *parts, sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"))


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _created_at() -> sa.Column[Any]:
    return _required("created_at", sa.DateTime(timezone=True))


def _reference(table: str, name: str, target: str, nullable: bool = False) -> sa.Column[Any]:
    key = sa.ForeignKey(f"{target}.id", name=f"fk_{table}_{name}")
    return sa.Column(name, sa.Integer, key, nullable=nullable)
