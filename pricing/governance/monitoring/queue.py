"""Monitorings that wait for a worker.

The work is short and changes nothing until its end, so it needs no heartbeat: if two do it, the
first to finish is kept.
"""

import logging
from collections.abc import Mapping
from datetime import date

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from pricing.errors import PricingError
from pricing.governance.monitoring.looking import keep_result, look_at, tell_webhook
from pricing.monitoring.extract import ExtractFiles
from pricing.monitoring.results import Monitoring
from pricing.store.database import UNAVAILABLE, Database, clock, describe
from pricing.store.tables.monitoring import MonitoringFileRow, MonitoringRow
from pricing.tabular.files.sources import Upload
from pricing.urls import hide_passwords

log = logging.getLogger(__name__)


def attach_files(session: Session, row: MonitoringRow, files: Mapping[str, Upload]) -> None:
    """`files` are by role: policies, and perhaps claims."""
    session.add_all(
        MonitoringFileRow(monitoring_id=row.id, role=role, name=file.name, content=file.content)
        for role, file in files.items()
    )


def take_unsent(database: Database, patience: float) -> list[int]:
    """Mark as sent those that nobody is working on, and were not sent in the last seconds."""
    with database.reading() as session:
        if session.scalar(select(MonitoringRow.id).filter_by(status="queued").limit(1)) is None:
            return []
    with database.writing() as session:
        now = clock(session)
        idle = (MonitoringRow.not_before <= now, MonitoringRow.sent_at <= now - patience)
        marking = update(MonitoringRow).filter_by(status="queued").where(*idle).values(sent_at=now)
        return sorted(session.scalars(marking.returning(MonitoringRow.id)))


def execute_monitoring(database: Database, monitoring_id: int) -> None:
    """Do it if it is queued and nobody has just taken it."""
    if (row := _claim(database, monitoring_id)) is None:
        return
    found: Monitoring | str = "its worker kept dying"
    if row.attempts <= database.settings.max_attempts:
        found = _attempt(database, row)
    with database.writing() as session:
        queued = select(MonitoringRow).filter_by(id=monitoring_id, status="queued")
        if held := session.scalar(queued.with_for_update()):
            end_monitoring(session, held, found)


def end_monitoring(session: Session, row: MonitoringRow, found: Monitoring | str) -> None:
    """With its result, or with the reason why there is none."""
    session.execute(delete(MonitoringFileRow).filter_by(monitoring_id=row.id))
    if isinstance(found, Monitoring):
        keep_result(session, row, found)
    else:
        row.status, row.error = "failed", hide_passwords(found).replace("\x00", "")
        tell_webhook(session, row, "failed")
    log.info("monitoring=%d of %s: %s", row.id, row.tariff, row.verdict or row.error)


def _claim(database: Database, monitoring_id: int) -> MonitoringRow | None:
    """Each attempt is given longer than the last, so that a large extract still ends."""
    with database.writing() as session:
        now, attempts = clock(session), MonitoringRow.attempts + 1
        taking = update(MonitoringRow).filter_by(id=monitoring_id, status="queued")
        taking = taking.where(MonitoringRow.not_before <= now).values(
            attempts=attempts,
            not_before=now + attempts * attempts * database.settings.lease_seconds,
        )
        return session.scalar(taking.returning(MonitoringRow))


def _attempt(database: Database, row: MonitoringRow) -> Monitoring | str:
    with database.reading() as session:
        rows = session.scalars(select(MonitoringFileRow).filter_by(monitoring_id=row.id))
        files = {each.role: Upload(each.name, each.content) for each in rows}
    as_of = date.fromisoformat(row.as_of) if row.as_of else None
    try:
        return look_at(
            database, row.tariff, ExtractFiles(files["policies"], files.get("claims"), as_of)
        )
    except PricingError as error:
        return str(error)
    except UNAVAILABLE:
        raise
    except Exception as error:
        log.exception("monitoring=%d met an unexpected error", row.id)
        return f"unexpected {type(error).__name__}: {describe(error)}"
