"""Which workers and schedulers are alive."""

import os
import socket

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from pricing.store.database import Database, clock, read_clock
from pricing.store.tables.operations import ServiceRow
from pricing.version import __version__


def this_process() -> str:
    """host:pid."""
    return f"{socket.gethostname()}:{os.getpid()}"


def announce(database: Database, kind: str) -> None:
    """Show that this process is alive, for one more lease."""
    with database.writing() as session:
        until = read_clock(session) + database.settings.lease_seconds
        session.merge(
            ServiceRow(
                kind=kind, process=this_process(), package_version=__version__, lease_until=until
            )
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
