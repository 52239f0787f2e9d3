"""Tariffs beside later extracts, and schedules that monitor."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("schedules", sa.Column("extract", sa.JSON()))
    op.create_table(
        "monitorings",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("tariff", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Integer()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("verdict", sa.Text()),
        sa.Column("error", sa.Text()),
        sa.Column("as_of", sa.Text()),
        sa.Column("summary", sa.JSON()),
        sa.Column("result", sa.JSON()),
        sa.Column("author", sa.Text()),
        sa.Column("schedule_id", sa.Integer()),
        sa.Column("notify", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("not_before", sa.Double(), nullable=False),
        sa.Column("sent_at", sa.Double(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_monitorings"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_monitorings_run_id"),
        sa.ForeignKeyConstraint(
            ["schedule_id"], ["schedules.id"], name="fk_monitorings_schedule_id"
        ),
    )
    op.create_index("ix_monitorings_name", "monitorings", ["name"])
    op.create_table(
        "monitoring_files",
        sa.Column("monitoring_id", sa.Integer(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("monitoring_id", "role", name="pk_monitoring_files"),
        sa.ForeignKeyConstraint(
            ["monitoring_id"], ["monitorings.id"], name="fk_monitoring_files_monitoring_id"
        ),
    )
