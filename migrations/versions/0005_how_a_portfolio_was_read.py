"""How a portfolio was read, its periods' spans, its customers, and its claims' keys and dates."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("portfolios", sa.Column("period_spans", sa.JSON()))
    op.add_column("portfolios", sa.Column("earned_share", sa.Double()))
    op.add_column("portfolios", sa.Column("has_customers", sa.Boolean()))
    op.add_column("portfolios", sa.Column("reading", sa.JSON()))
    op.add_column("portfolios", sa.Column("hash_version", sa.Integer()))
    op.add_column("policies", sa.Column("customer", sa.Integer()))
    op.add_column("claims", sa.Column("claim_key", sa.Text()))
    op.add_column("claims", sa.Column("loss_date", sa.Date()))
    op.add_column("claims", sa.Column("booked_date", sa.Date()))
