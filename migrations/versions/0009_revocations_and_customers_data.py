"""Revocations, unacknowledged warnings, the time zone, and what quotes keep apart."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_APPEND_ONLY = ("revocations", "time_zones", "quote_batches", "quote_redactions")
_REFUSAL = "finished results and the audit trail cannot be changed"
_FIXED = {
    "quotes": ("id", "at", "actor", "name", "version", "day", "answer"),
    "uploads": ("id", "name", "uploaded_by", "created_at"),
}
# Customers' data may be erased. That is all that may change in these two tables.
_NOT_AN_ERASURE = {
    "quotes": "NOT EXISTS (SELECT 1 FROM quote_redactions WHERE quote_id = OLD.id)",
    "uploads": "NEW.size <> 0 OR length(NEW.content) <> 0",
}


def upgrade() -> None:
    op.add_column("approvals", sa.Column("unacknowledged", sa.JSON(none_as_null=True)))
    for name in ("acknowledged", "unacknowledged"):
        op.add_column("publications", sa.Column(name, sa.JSON(none_as_null=True)))
    for name in ("require_acknowledgement", "discard_unused_columns"):
        column = sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())
        op.add_column("review_policies", column)
    _create_tables()
    _index_batches()
    if op.get_bind().dialect.name == "postgresql":
        _guard_postgresql()
    else:
        _guard_sqlite()


def _create_tables() -> None:
    decided = sa.ForeignKey("decisions.submission_id", name="fk_revocations_submission_id")
    moment = sa.DateTime(timezone=True)
    _create(
        "revocations",
        sa.Column("submission_id", sa.Integer, decided, nullable=False),
        reason=sa.Text,
        revoked_by=sa.Text,
        created_at=moment,
    )
    _create(
        "time_zones",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("set_by", sa.Text),
        name=sa.Text,
        created_at=moment,
    )
    _create("quote_batches", _key("last_quote"), first_quote=sa.BigInteger, entry=sa.Integer)
    _create("quote_extras", _key("quote_id"), policies=sa.Text)
    _create("quote_redactions", _key("quote_id"), original_hash=sa.Text, entry=sa.Integer)
    _create("quote_numbering", _key("id"), mark=sa.Text)


def _key(name: str) -> sa.Column[Any]:
    return sa.Column(name, sa.BigInteger, nullable=False, autoincrement=False)


def _create(table: str, key: sa.Column[Any], *others: sa.Column[Any], **required: Any) -> None:
    columns = (sa.Column(name, kind, nullable=False) for name, kind in required.items())
    primary = sa.PrimaryKeyConstraint(key.name, name=f"pk_{table}")
    op.create_table(table, key, *others, *columns, primary)


def _index_batches() -> None:
    """An entry that was tampered with is passed over: checking the trail finds it."""
    connection, after, last = op.get_bind(), 0, 0
    entries = sa.text(
        "SELECT sequence, details FROM audit_entries "
        "WHERE action = 'keep quotes' AND sequence > :after ORDER BY sequence LIMIT 10000"
    )
    add = sa.text("INSERT INTO quote_batches VALUES (:last, :first, :entry)")
    while part := connection.execute(entries, {"after": after}).all():
        rows, after = [], part[-1][0]
        for sequence, text in part:
            try:
                first, end = (int(json.loads(text)[key]) for key in ("first_quote", "last_quote"))
            except (ValueError, TypeError, KeyError):
                continue
            if end > last:
                rows.append({"last": (last := end), "first": first, "entry": sequence})
        if rows:
            connection.execute(add, rows)


def _guard_sqlite() -> None:
    def refuse(table: str, event: str, condition: str = "1") -> None:
        op.execute(f"DROP TRIGGER IF EXISTS {table}_no_{event.lower()}")
        op.execute(
            f"CREATE TRIGGER {table}_no_{event.lower()} BEFORE {event} ON {table} "
            f"WHEN {condition} BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )

    for table in _APPEND_ONLY:
        refuse(table, "UPDATE")
        refuse(table, "DELETE")
    refuse("quote_extras", "UPDATE")
    for table, condition in _NOT_AN_ERASURE.items():
        changed = (f"NEW.{column} IS NOT OLD.{column}" for column in _FIXED[table])
        refuse(table, "UPDATE", " OR ".join([condition, *changed]))


def _guard_postgresql() -> None:
    def refuse(table: str, events: str) -> None:
        op.execute(f"DROP TRIGGER IF EXISTS no_change ON {table}")
        op.execute(
            f"CREATE TRIGGER no_change BEFORE {events} ON {table} EXECUTE FUNCTION refuse_change()"
        )

    for table in _APPEND_ONLY:
        refuse(table, "DELETE OR TRUNCATE OR UPDATE")
    refuse("quote_extras", "UPDATE")
    for table, condition in _NOT_AN_ERASURE.items():
        refuse(table, f"DELETE OR TRUNCATE OR UPDATE OF {', '.join(_FIXED[table])}")
        op.execute(
            f"CREATE OR REPLACE FUNCTION only_erase_{table}() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN IF {condition} THEN RAISE integrity_constraint_violation "
            f"USING MESSAGE = '{_REFUSAL}'; END IF; RETURN NEW; END $$"
        )
        op.execute(
            f"CREATE TRIGGER only_erase BEFORE UPDATE ON {table} FOR EACH ROW "
            f"EXECUTE FUNCTION only_erase_{table}()"
        )
