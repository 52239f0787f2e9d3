"""Connecting to SQLite."""

import logging
import multiprocessing
import sqlite3
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from pricing.errors import InputError, PricingError

log = logging.getLogger(__name__)

# The first with RETURNING.
_OLDEST = (3, 35)
_BUSY_SECONDS = 300
_PASSING = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_SCHEMA,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_FULL,
}
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_SYSTEMS = {"nfs", "nfs4", "cifs", "smb3", "9p", "ceph", "fuse.sshfs", "fuse.glusterfs"}
_WINDOWS_REMOTE_DRIVE = 4


def make_engine(url: URL, **options: Any) -> Engine:
    """A transaction with the execution option `writes` takes the write lock as it begins."""
    if url.database is None or url.database in ("", ":memory:"):
        raise InputError("PRICING_DATABASE_URL must name a file: processes share the database")
    if sqlite3.sqlite_version_info < _OLDEST:
        raise PricingError(
            f"this Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and "
            f"{_OLDEST[0]}.{_OLDEST[1]} is needed; use a newer Python, or PostgreSQL"
        )
    journal = _journal_mode(url, Path(url.database))
    patience = {} if "timeout" in url.query else {"timeout": _BUSY_SECONDS}
    engine = create_engine(
        url.difference_update_query(["journal_mode"]),
        connect_args=patience | {"isolation_level": None},
        **options,
    )
    event.listen(engine, "connect", partial(_prepare, journal))
    event.listen(engine, "begin", _begin)
    return engine


def is_passing(error: BaseException | None) -> bool:
    """Whether the driver's error may go away by itself."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _PASSING


def empty_journal(engine: Engine) -> None:
    """Drop the old copies of pages that the journal holds, unless someone is reading them."""
    with closing(sqlite3.connect(str(engine.url.database), timeout=2)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def is_on_network(path: Path) -> bool:
    """Whether the file is on a network drive, as far as Windows or Linux can tell."""
    path = path.resolve()
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _WINDOWS_REMOTE_DRIVE)
    try:
        mounts = [line.split() for line in _MOUNTS.read_text("utf-8", "replace").splitlines()]
    except OSError:
        return False
    systems = {Path(folder.replace(r"\040", " ")): system for _, folder, system, *_ in mounts}
    return next((systems[f] for f in path.parents if f in systems), None) in _NETWORK_SYSTEMS


def _journal_mode(url: URL, path: Path) -> str:
    """WAL lets readers and a writer work at once, through memory that a network cannot share."""
    if chosen := str(url.query.get("journal_mode", "")).upper():
        if chosen not in ("WAL", "DELETE"):
            raise InputError("PRICING_DATABASE_URL: journal_mode must be wal or delete")
        return chosen
    if not is_on_network(path):
        return "WAL"
    if multiprocessing.parent_process() is None:
        log.warning(
            "%s is on a network drive, where SQLite is slower and is safe for only one machine at "
            "a time. Set PRICING_DATABASE_URL to a local file, or to PostgreSQL.",
            path,
        )
    return "DELETE"


def _prepare(journal: str, connection: sqlite3.Connection, _record: Any) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # What is erased must not linger in the file's free pages.
    connection.execute("PRAGMA secure_delete = ON")
    # Changing the journal mode does not wait for other connections, so wait here.
    for tries_left in reversed(range(600)):
        try:
            connection.execute(f"PRAGMA journal_mode = {journal}")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or not tries_left:
                raise
            time.sleep(0.05)
        else:
            return


def _begin(connection: Connection) -> None:
    # A writer takes its lock at once; upgrading from a read lock could fail instead of waiting.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
