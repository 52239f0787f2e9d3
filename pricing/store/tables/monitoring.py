"""Tariffs beside later extracts."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document
from pricing.store.tables.base import Base, now


class MonitoringRow(Base):
    """`tariff` is the name or the run that was asked for, and `run_id` the latest that had rows.

    `summary` repeats the head of `result`, for lists. One that a schedule made is `queued` until a
    worker has done it, and may be taken again from `not_before`, on the database's clock.
    """

    __tablename__ = "monitorings"

    id: Mapped[int] = mapped_column(primary_key=True)
    tariff: Mapped[str]
    name: Mapped[str] = mapped_column(index=True)
    run_id: Mapped[int | None] = mapped_column(ForeignKey("runs.id"))
    status: Mapped[str]
    verdict: Mapped[str | None]
    error: Mapped[str | None]
    as_of: Mapped[str | None]
    summary: Mapped[Document | None]
    result: Mapped[Document | None] = mapped_column(deferred=True)
    author: Mapped[str | None]
    schedule_id: Mapped[int | None] = mapped_column(ForeignKey("schedules.id"))
    notify: Mapped[bool]
    attempts: Mapped[int] = mapped_column(default=0)
    not_before: Mapped[float] = mapped_column(default=0.0)
    sent_at: Mapped[float] = mapped_column(default=0.0)
    created_at: Mapped[datetime] = mapped_column(default=now)


class MonitoringFileRow(Base):
    """A queued monitoring's `policies` or `claims`, since services share no disk. It is deleted
    when that ends."""

    __tablename__ = "monitoring_files"

    monitoring_id: Mapped[int] = mapped_column(ForeignKey("monitorings.id"), primary_key=True)
    role: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    content: Mapped[bytes]
