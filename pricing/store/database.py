"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import json
import sys
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial

from sqlalchemy import (
    ColumnElement,
    Double,
    Engine,
    exc,
    literal_column,
    make_url,
    select,
    text,
)
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.settings import Settings
from pricing.store import postgresql, sqlite
from pricing.urls import hide_passwords, refuse_bare_at, with_driver

# What a transaction raises when the database is down, restarting or busy.
UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_BACKENDS = {"sqlite": sqlite, "sqlite+pysqlite": sqlite, "postgresql+psycopg": postgresql}
# A holder that freezes is cut off, or it would stop everyone else for good.
_FROZEN_HOLDER_LIMIT = "2min"
_LOCK = text(
    "SELECT set_config('idle_in_transaction_session_timeout', :limit, true), "
    "pg_advisory_xact_lock(CAST(:key AS bigint))"
)


class LastingFault(exc.SQLAlchemyError):
    """A fault that waiting will not mend, such as a missing table or permission."""


class Database:
    """The store, with the settings that it was opened with."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        try:
            url = make_url(with_driver(settings.database_url))
        except (exc.ArgumentError, ValueError):
            raise InputError("PRICING_DATABASE_URL is not a URL") from None
        if url.drivername not in _BACKENDS:
            raise InputError("PRICING_DATABASE_URL must begin with sqlite:/// or postgresql://")
        refuse_bare_at(url, "PRICING_DATABASE_URL")
        self._backend = _BACKENDS[url.drivername]
        try:
            self.engine: Engine = self._backend.make_engine(
                url,
                json_serializer=partial(json.dumps, allow_nan=False, ensure_ascii=False),
                hide_parameters=True,
                max_overflow=20,
            )
        except (exc.ArgumentError, ValueError, TypeError):
            raise InputError(
                "PRICING_DATABASE_URL has a host or option that is not valid"
            ) from None
        self._reader = self.engine
        if self._backend is postgresql:
            self._reader = self.engine.execution_options(isolation_level="REPEATABLE READ")
        self._writer = self.engine.execution_options(writes=True)

    def reading(self) -> AbstractContextManager[Session]:
        """One consistent view, which blocks nobody, unless SQLite is on a network drive."""
        return self._transaction(self._reader)

    def writing(self) -> AbstractContextManager[Session]:
        """A transaction that is committed whole or not at all."""
        return self._transaction(self._writer)

    @contextmanager
    def _transaction(self, engine: Engine) -> Iterator[Session]:
        try:
            with (
                _stop_unhidden(),
                Session(engine, expire_on_commit=False) as session,
                session.begin(),
            ):
                yield session
        except (exc.IntegrityError, exc.DataError):
            raise
        except exc.DBAPIError as error:
            if self._backend.is_passing(error.orig):
                raise
            raise LastingFault(describe(error)) from error

    def drop_old_copies(self) -> None:
        """After an erasure. PostgreSQL drops its own, when it next vacuums the table."""
        if self._backend is sqlite:
            sqlite.empty_journal(self.engine)

    def close(self) -> None:
        """Close the idle connections, as is needed before a fork. Later use opens new ones."""
        self.engine.dispose()


@contextmanager
def _stop_unhidden() -> Iterator[None]:
    """A signal in the middle of a query makes the driver fail, and a retry would then ignore it."""
    already = sys.exception()
    try:
        yield
    except Exception as error:
        cause = error.__context__
        while cause is not None and cause is not already:
            if isinstance(cause, SystemExit | KeyboardInterrupt):
                raise cause from None
            cause = cause.__context__
        raise


def is_postgresql(session: Session) -> bool:
    """Whether the session is on PostgreSQL and not on SQLite."""
    return session.get_bind().dialect.name == "postgresql"


def lock(session: Session, name: str) -> None:
    """Wait for other writers that took this lock. SQLite has one writer at a time anyway."""
    if is_postgresql(session):
        key = zlib.crc32(f"pricing {name}".encode())
        session.execute(_LOCK, {"limit": _FROZEN_HOLDER_LIMIT, "key": key})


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
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return hide_passwords(lines[0] if lines else type(error).__name__)
