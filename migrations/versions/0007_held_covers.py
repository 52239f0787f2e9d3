"""The covers that a policy holds, and the cover of each claim."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_REFUSAL = "finished results and the audit trail cannot be changed"


def upgrade() -> None:
    op.add_column("portfolios", sa.Column("covers", sa.JSON(none_as_null=True)))
    op.add_column("claims", sa.Column("cover", sa.Integer))
    integers = ("portfolio_id", "entry", "cover", "policy")
    numbers = ("amount", "claim_count", "current_premium")
    op.create_table(
        "policy_covers",
        *(sa.Column(name, sa.Integer, nullable=False) for name in integers),
        *(sa.Column(name, sa.Double, nullable=False) for name in numbers),
        sa.PrimaryKeyConstraint("portfolio_id", "entry", name="pk_policy_covers"),
        sqlite_with_rowid=False,
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "CREATE TRIGGER no_change BEFORE DELETE OR TRUNCATE OR UPDATE ON policy_covers "
            "EXECUTE FUNCTION refuse_change()"
        )
        return
    for event in ("UPDATE", "DELETE"):
        op.execute(
            f"CREATE TRIGGER policy_covers_no_{event.lower()} BEFORE {event} ON policy_covers "
            f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
        )
