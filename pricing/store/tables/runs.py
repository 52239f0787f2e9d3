"""Runs and their jobs. Leases are in seconds on the database's clock."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, CheckConstraint, ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document, run_label
from pricing.store.tables.base import Base, now

STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
ACTIVE = ("queued", "running")

_KNOWN_STATUS = f"status IN {STATUSES}"


class RunRow(Base):
    """`author` is null before there are users. `executor` is the process of an embedded run.

    `experience` sums the classes. `example_rows` stands in for them in a run that keeps none.
    `previous_tables` has, by cover, what table.previous held when the run was made.
    """

    __tablename__ = "runs"
    __table_args__ = (UniqueConstraint("name", "version"), CheckConstraint(_KNOWN_STATUS, "status"))

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    version: Mapped[int]
    status: Mapped[str] = mapped_column(index=True)
    error: Mapped[str | None]
    author: Mapped[str | None]
    portfolio_id: Mapped[int | None] = mapped_column(ForeignKey("portfolios.id"))
    source: Mapped[str | None]
    seed: Mapped[int] = mapped_column(BigInteger)
    spec: Mapped[Document]
    encoding: Mapped[Document | None] = mapped_column(deferred=True)
    experience: Mapped[Document | None]
    example_rows: Mapped[Document | None] = mapped_column(deferred=True)
    previous_tables: Mapped[Document | None] = mapped_column(deferred=True)
    reconciliation: Mapped[Document | None]
    package_version: Mapped[str]
    libraries: Mapped[Document]
    notify: Mapped[bool]
    executor: Mapped[str | None]
    lease_until: Mapped[float | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    finished_at: Mapped[datetime | None]

    @property
    def label(self) -> str:
        """As in motor@3."""
        return run_label(self.name, self.version)


class RunCoverRow(Base):
    """A cover of a run. `spec` is its own, as it was priced; the rest is as in `runs`.

    It is `flat` if it had too few claims for a model.
    """

    __tablename__ = "run_covers"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    cover: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int]
    flat: Mapped[bool]
    spec: Mapped[Document]
    encoding: Mapped[Document | None] = mapped_column(deferred=True)
    experience: Mapped[Document | None]
    example_rows: Mapped[Document | None] = mapped_column(deferred=True)


class JobRow(Base):
    """`attempt` fences completion. `output` serves steps that have no table of their own.

    `reused_from` is the run whose finished job stood in for this one.
    """

    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("run_id", "kind", "name"),
        CheckConstraint(_KNOWN_STATUS, "status"),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    kind: Mapped[str]
    name: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    attempt: Mapped[int] = mapped_column(default=0)
    faults: Mapped[int] = mapped_column(default=0)
    worker: Mapped[str | None]
    sent_at: Mapped[float | None]
    not_before: Mapped[float | None]
    lease_until: Mapped[float | None]
    seconds: Mapped[float | None]
    reused_from: Mapped[int | None]
    error: Mapped[str | None]
    output: Mapped[Document | None] = mapped_column(deferred=True)


class JobNeedRow(Base):
    """A job cannot start until the one that it needs has succeeded."""

    __tablename__ = "job_needs"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"), primary_key=True)
    needs_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"), primary_key=True)


class RunClassRow(Base):
    """A risk class of a run, with what was observed in it."""

    __tablename__ = "run_classes"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    cover: Mapped[str] = mapped_column(primary_key=True, server_default="")
    risk_class: Mapped[int] = mapped_column(primary_key=True)
    levels: Mapped[Document]
    policies: Mapped[int]
    exposure: Mapped[float]
    claimants: Mapped[int]
    claim_total: Mapped[float]
    example_row: Mapped[int]


class WarningRow(Base):
    """`step` is the step that raised it, or "data"."""

    __tablename__ = "warnings"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    step: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    code: Mapped[str]
    message: Mapped[str]
    count: Mapped[int | None]
    amount: Mapped[float | None]
    example_rows: Mapped[list[Any]]
