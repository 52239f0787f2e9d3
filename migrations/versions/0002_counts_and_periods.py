"""Claim counts and periods of portfolios."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("portfolios", sa.Column("counts_from", sa.Text()))
    op.add_column("portfolios", sa.Column("period_name", sa.Text()))
    op.add_column("portfolios", sa.Column("periods", sa.JSON()))
    op.add_column("policies", sa.Column("claim_count", sa.Double()))
    op.add_column("policies", sa.Column("period", sa.Integer()))
