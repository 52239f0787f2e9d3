"""Schedules, live services and webhook messages."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document
from pricing.store.tables.base import Base, now


class ScheduleRow(Base):
    """A removed schedule has no next due time, and stays for its firings' sake.

    One that monitors has the paths of its `extract` by role, its tariff as `name`, and no spec.
    """

    __tablename__ = "schedules"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    spec: Mapped[Document]
    extract: Mapped[Document | None]
    cron: Mapped[str]
    timezone: Mapped[str]
    owner: Mapped[str | None]
    next_due_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    attempted_at: Mapped[float] = mapped_column(default=0.0)
    created_at: Mapped[datetime] = mapped_column(default=now)


class FiringRow(Base):
    """`difference` is from the previous succeeded version, once this one has succeeded."""

    __tablename__ = "firings"

    schedule_id: Mapped[int] = mapped_column(ForeignKey("schedules.id"), primary_key=True)
    due_at: Mapped[datetime] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), unique=True)
    difference: Mapped[Document | None] = mapped_column(deferred=True)


class ServiceRow(Base):
    """A worker or scheduler, alive until its lease runs out."""

    __tablename__ = "services"

    kind: Mapped[str] = mapped_column(primary_key=True)
    process: Mapped[str] = mapped_column(primary_key=True)
    package_version: Mapped[str]
    lease_until: Mapped[float]


class NotificationRow(Base):
    """A webhook message, written in the transaction that ends its run."""

    __tablename__ = "notifications"

    id: Mapped[int] = mapped_column(primary_key=True)
    payload: Mapped[Document]
    attempts: Mapped[int] = mapped_column(default=0)
    not_before: Mapped[float] = mapped_column(default=0.0)
    delivered: Mapped[bool] = mapped_column(default=False)
