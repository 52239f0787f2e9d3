"""Rating tables, claim frequencies, and what pages need of a run without its classes."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    """Earlier runs have none of these, and are read as before."""
    for table, column in (
        ("runs", "experience"),
        ("runs", "example_rows"),
        ("method_results", "tariff"),
        ("recommendations", "diagnostics"),
    ):
        op.add_column(table, sa.Column(column, sa.JSON(none_as_null=True), nullable=True))
    op.add_column("pure_premiums", sa.Column("claim_frequency", sa.Double(), nullable=True))
