"""Checking everything that an installation depends on."""

import socket
from typing import Any

from sqlalchemy import exc, func, select
from sqlalchemy.orm import Session

from pricing.errors import PricingError
from pricing.settings import Settings
from pricing.store import schema
from pricing.store.database import Database, describe
from pricing.store.services import live_services
from pricing.store.tables.base import now
from pricing.store.tables.operations import ScheduleRow
from pricing.store.tables.runs import ACTIVE, RunRow
from pricing.version import __version__

_OVERDUE_SECONDS = 3600

Finding = tuple[bool, str]


def diagnose(settings: Settings, only_this_host: bool = False) -> dict[str, dict[str, Any]]:
    """Each check, with whether it passed and what was found. Nothing is changed."""
    database = Database(settings)
    unchecked = (False, "not checked")
    found = dict.fromkeys(("database", "schema", "broker", "workers", "scheduler"), unchecked)
    found["broker"] = _broker(settings)
    try:
        with database.reading() as session:
            version = ".".join(map(str, session.connection().dialect.server_version_info or ()))
            found["database"] = (True, f"{database.engine.name} {version} answers")
            revision = schema.stored_revision(session.connection())
            schema.check_revision(revision)
            found["schema"] = (True, f"revision {revision}" if revision else "made on first use")
            found["workers"] = _workers(session, settings, revision, only_this_host)
            found["scheduler"] = _scheduler(session, settings, revision, only_this_host)
    except exc.SQLAlchemyError as error:
        found["database"] = (False, describe(error))
    except PricingError as error:
        found["schema"] = (False, str(error))
    return {name: {"ok": passed, "detail": detail} for name, (passed, detail) in found.items()}


def _broker(settings: Settings) -> Finding:
    if settings.broker_url is None:
        return True, "none is set, so runs execute in the calling process"
    import redis

    from pricing.dispatch.broker import Broker

    try:
        return True, f"Redis answers; messages waiting: {Broker(settings.broker_url).backlog()}"
    except redis.RedisError as error:
        return False, describe(error)


def _alive(session: Session, kind: str, only_this_host: bool) -> list[str]:
    """The package version of each live service."""
    host = f"{socket.gethostname()}:" if only_this_host else ""
    return [
        row.package_version for row in live_services(session, kind) if row.process.startswith(host)
    ]


def _workers(session: Session, settings: Settings, revision: str | None, here: bool) -> Finding:
    versions = _alive(session, "worker", here) if revision else []
    ours = versions.count(__version__)
    others = f"; {len(versions) - ours} of another version" if len(versions) > ours else ""
    stranded = select(RunRow).where(RunRow.status.in_(ACTIVE), RunRow.executor.is_(None))
    stranded = stranded.where(RunRow.package_version.not_in([__version__, *versions]))
    if revision and not here and (run := session.scalar(stranded.limit(1))):
        return (
            False,
            f"{run.label} waits for version {run.package_version}; cancel it, or start one",
        )
    if settings.broker_url is None:
        return True, f"none needed without a broker{others}"
    return ours > 0, f"{ours} listening{others}"


def _scheduler(session: Session, settings: Settings, revision: str | None, here: bool) -> Finding:
    alive = len(_alive(session, "scheduler", here)) if revision else 0
    due = session.scalar(select(func.min(ScheduleRow.next_due_at))) if revision else None
    if due and (now() - due).total_seconds() > _OVERDUE_SECONDS:
        return False, f"{alive} running, and a schedule has been due since {due.isoformat()}"
    if alive or here:
        return alive > 0, f"{alive} running"
    if due is None:
        return True, "none running, and there are no schedules"
    if settings.broker_url is None:
        return True, "none running; no schedule is overdue for `pricing scheduler --once`"
    return False, "none running, but there are schedules"
