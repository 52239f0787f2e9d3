"""Stored monitorings."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal, cast

from pydantic import TypeAdapter
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, NotFoundError
from pricing.governance.review.tariffs import Publication
from pricing.monitoring.results import Monitoring, Summary
from pricing.records import Record, fields_of, run_label
from pricing.store.runs import find_run, names_a_run
from pricing.store.tables.monitoring import MonitoringRow
from pricing.store.tables.runs import RunRow

Status = Literal["queued", "succeeded", "failed"]


@dataclass(frozen=True, kw_only=True)
class MonitoringHeader(Record):
    """One look at a tariff."""

    monitoring: int
    """Its id."""
    tariff: str
    """The name or the run that was asked for."""
    label: str | None
    """The latest run that any rows were set beside."""
    status: Status
    """Only one that a schedule made can be queued, or have failed."""
    error: str | None
    author: str | None
    created_at: datetime


@dataclass(frozen=True, kw_only=True)
class ListedMonitoring(MonitoringHeader):
    """One look at a tariff, in brief."""

    as_of: date | None
    summary: Summary | None
    """Null unless it succeeded."""


@dataclass(frozen=True, kw_only=True)
class StoredMonitoring(Monitoring, MonitoringHeader):
    """One look at a tariff, with all that it found."""


@dataclass(frozen=True, kw_only=True)
class MonitoredPublication(Publication):
    """A publication, with how it is doing."""

    monitoring: ListedMonitoring | None
    """The look at its run that saw furthest."""


def with_monitoring(session: Session, history: Iterable[Publication]) -> list[MonitoredPublication]:
    """The publications, each with the latest look at its run."""
    return [
        MonitoredPublication(**fields_of(x), monitoring=latest_of_run(session, x.run))
        for x in history
    ]


def latest_of_each(history: Iterable[MonitoredPublication]) -> list[ListedMonitoring]:
    """One for each run that has any."""
    return list({x.run: x.monitoring for x in history if x.monitoring}.values())


def list_monitorings(
    session: Session, tariff: str | None = None, limit: int | None = None, offset: int = 0
) -> list[ListedMonitoring]:
    """Newest first: all, a name's, or a run's."""
    query = select(MonitoringRow).order_by(MonitoringRow.id.desc())
    if tariff and names_a_run(tariff):
        query = query.filter_by(run_id=find_run(session, tariff).id)
    elif tariff:
        query = query.filter_by(name=tariff)
    return _listed(session, query.limit(limit).offset(offset))


def of_schedule(session: Session, schedule_id: int, limit: int) -> list[ListedMonitoring]:
    """The monitorings that a schedule made, newest first."""
    query = select(MonitoringRow).filter_by(schedule_id=schedule_id)
    return _listed(session, query.order_by(MonitoringRow.id.desc()).limit(limit))


def latest_of_run(session: Session, run_id: int | None) -> ListedMonitoring | None:
    """The look that saw furthest: by the extract's day, and then by when it was taken."""
    query = select(MonitoringRow).filter_by(run_id=run_id, status="succeeded")
    order = (MonitoringRow.as_of.desc().nulls_last(), MonitoringRow.id.desc())
    return next(iter(_listed(session, query.order_by(*order).limit(1))), None)


def latest_before(session: Session, run: RunRow, follows: int | None) -> ListedMonitoring | None:
    """How the tariff that a run `follows` did; failing that, the last earlier version looked at."""
    if follows is not None and (found := latest_of_run(session, follows)):
        return found
    earlier = select(RunRow.id).join(MonitoringRow).where(RunRow.name == run.name)
    earlier = earlier.where(RunRow.version < run.version).order_by(RunRow.version.desc())
    return latest_of_run(session, session.scalar(earlier.limit(1)))


def find_monitoring(session: Session, monitoring_id: int) -> StoredMonitoring:
    """One that has succeeded."""
    if not 0 < monitoring_id < 2**31 or (row := session.get(MonitoringRow, monitoring_id)) is None:
        raise NotFoundError(f"there is no monitoring {monitoring_id}")
    if row.result is None:
        raise ConflictError(
            f"monitoring {row.id} {f'failed: {row.error}' if row.error else 'is queued'}"
        )
    return stored(session, row, TypeAdapter(Monitoring).validate_python(row.result))


def stored(session: Session, row: MonitoringRow, found: Monitoring) -> StoredMonitoring:
    """A result with its row's header."""
    return StoredMonitoring(**fields_of(header_of(session, row)), **fields_of(found))


def header_of(session: Session, row: MonitoringRow) -> MonitoringHeader:
    """A stored monitoring without what it found."""
    version = session.scalar(select(RunRow.version).filter_by(id=row.run_id))
    return MonitoringHeader(
        monitoring=row.id,
        tariff=row.tariff,
        label=None if version is None else run_label(row.name, version),
        status=cast(Status, row.status),
        error=row.error,
        author=row.author,
        created_at=row.created_at,
    )


def _listed(session: Session, query: Select[MonitoringRow]) -> list[ListedMonitoring]:
    rows = session.scalars(query).all()
    summary = TypeAdapter(Summary) if rows else None
    return [
        ListedMonitoring(
            **fields_of(header_of(session, row)),
            as_of=date.fromisoformat(row.as_of) if row.as_of else None,
            summary=summary.validate_python(row.summary) if summary and row.summary else None,
        )
        for row in rows
    ]
