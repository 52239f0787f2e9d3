"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    create_engine,
    event,
    exc,
    func,
    literal_column,
    make_url,
    select,
)
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.settings import Settings
from pricing.urls import hide_passwords, refuse_bare_at, with_driver

# What a database that is down, restarting or busy raises.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_BUSY_SECONDS = 300
_CONNECT_ARGUMENTS: dict[str, dict[str, Any]] = {
    "sqlite": {"timeout": _BUSY_SECONDS, "isolation_level": None},
    "postgresql": {"connect_timeout": 10, "keepalives_idle": 30, "client_encoding": "utf8"},
}


class Database:
    """The store, with the settings that it was opened with."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        try:
            url = make_url(with_driver(settings.database_url))
        except (exc.ArgumentError, ValueError):
            raise InputError("PRICING_DATABASE_URL is not a URL") from None
        if url.drivername not in ("sqlite", "sqlite+pysqlite", "postgresql+psycopg"):
            raise InputError("PRICING_DATABASE_URL must begin with sqlite:/// or postgresql://")
        if url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:"):
            raise InputError("PRICING_DATABASE_URL must name a file: processes share the database")
        refuse_bare_at(url, "PRICING_DATABASE_URL")
        defaults = _CONNECT_ARGUMENTS[url.get_backend_name()]
        self.engine = create_engine(
            url,
            connect_args={key: value for key, value in defaults.items() if key not in url.query},
            json_serializer=partial(json.dumps, allow_nan=False, ensure_ascii=False),
            hide_parameters=True,
            pool_pre_ping=url.get_backend_name() == "postgresql",
            max_overflow=20,
        )
        if self.engine.name == "sqlite":
            event.listen(self.engine, "connect", _prepare_sqlite)
            event.listen(self.engine, "begin", _begin_sqlite)
            self._reader = self.engine
        else:
            self._reader = self.engine.execution_options(isolation_level="REPEATABLE READ")
        self._writer = self.engine.execution_options(writes=True)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view, which blocks nobody."""
        # It ends in a commit, because psycopg forgets its prepared statements at a rollback.
        with Session(self._reader, expire_on_commit=False) as session, session.begin():
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """A transaction that is committed whole or not at all."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def close(self) -> None:
        """Close the idle connections, as is needed before a fork. Later use opens new ones."""
        self.engine.dispose()


def is_postgresql(session: Session) -> bool:
    """Whether the session is on PostgreSQL and not on SQLite."""
    return session.get_bind().dialect.name == "postgresql"


def lock(session: Session, name: str) -> None:
    """Wait for other writers that took this lock. SQLite has one writer at a time anyway."""
    if is_postgresql(session):
        # A holder that freezes is cut off, or it would stop everyone else for good.
        limit = func.set_config("idle_in_transaction_session_timeout", "2min", True)
        key = zlib.crc32(f"pricing {name}".encode())
        session.execute(select(limit, func.pg_advisory_xact_lock(key)))


def clock(session: Session) -> ColumnElement[float]:
    """The database's time in seconds, on which all machines agree."""
    if is_postgresql(session):
        return literal_column("date_part('epoch', clock_timestamp())", Double)
    return literal_column("((julianday('now') - 2440587.5) * 86400.0)", Double)


def read_clock(session: Session) -> float:
    """The database's time now, as a number."""
    return session.scalars(select(clock(session))).one()


def describe(error: BaseException) -> str:
    """A database error in one line, with no SQL and no password."""
    text = str(getattr(error, "orig", None) or error).strip()
    return hide_passwords(text.splitlines()[0] if text else type(error).__name__)


def _prepare_sqlite(connection: sqlite3.Connection, _record: Any) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # Changing the journal mode does not wait for other connections, so wait here.
    for tries_left in reversed(range(600)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or not tries_left:
                raise
            time.sleep(0.05)
        else:
            return


def _begin_sqlite(connection: Connection) -> None:
    # A writer takes its lock at once; upgrading from a read lock could fail instead of waiting.
    writes = connection.get_execution_options().get("writes")
    connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
