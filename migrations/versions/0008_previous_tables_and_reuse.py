"""The rating tables that a run is set beside, and the jobs that it took from another."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("runs", sa.Column("previous_tables", sa.JSON()))
    op.add_column("jobs", sa.Column("reused_from", sa.Integer()))
