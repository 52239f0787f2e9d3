"""Which workers and schedulers are alive."""

import os
import socket
from contextlib import suppress

from sqlalchemy import delete, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from pricing.store.database import Database, clock, read_clock
from pricing.store.tables.operations import ServiceRow
from pricing.version import __version__

_ROUNDS, _ROUND_SECONDS = "scheduler rounds", 26 * 3600


def this_process() -> str:
    """host:pid."""
    return f"{socket.gethostname()}:{os.getpid()}"


def announce(database: Database, kind: str) -> None:
    """Show that this process is alive, for one more lease."""
    _lease(database, kind, this_process(), database.settings.lease_seconds)


def announce_round(database: Database) -> None:
    """Show that this machine calls `pricing scheduler --once`, as its cron may do daily."""
    # Two calls at once would add the same row.
    with suppress(IntegrityError):
        _lease(database, _ROUNDS, socket.gethostname(), _ROUND_SECONDS)


def has_scheduler(session: Session) -> bool:
    """Whether one is running, or has made a round within about a day."""
    return bool(live_services(session, "scheduler") or live_services(session, _ROUNDS))


def _lease(database: Database, kind: str, process: str, seconds: float) -> None:
    with database.writing() as session:
        until = read_clock(session) + seconds
        session.merge(
            ServiceRow(kind=kind, process=process, package_version=__version__, lease_until=until)
        )
        session.execute(delete(ServiceRow).where(ServiceRow.lease_until < until - 7 * 86_400))


def withdraw(database: Database, kind: str) -> None:
    """Show that this process has stopped."""
    with database.writing() as session:
        session.execute(delete(ServiceRow).filter_by(kind=kind, process=this_process()))


def live_services(session: Session, kind: str, version: str | None = None) -> list[ServiceRow]:
    """The services of one kind, and perhaps of one package version, that are alive."""
    query = select(ServiceRow).where(
        ServiceRow.kind == kind, ServiceRow.lease_until > clock(session)
    )
    return list(session.scalars(query.filter_by(package_version=version) if version else query))
