"""Connecting to PostgreSQL, whatever the server's defaults, and through a pooler.

A pooler may give each transaction another connection, so no state outlives a transaction.
"""

import re
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from pricing.errors import InputError, PricingError, suggestion

_OLDEST = 12
_DEFAULTS = {"connect_timeout": 10, "keepalives_idle": 30, "client_encoding": "utf8"}
# Ways in which people ask for no prepared statements. There are none anyway.
_NEEDLESS_OPTIONS = ("prepare_threshold", "prepareThreshold", "pgbouncer")
# Each setting that would change what is read, with a pattern of its sound values, and one of them.
_REQUIRED = {
    "DateStyle": ("ISO.*", "ISO"),
    "extra_float_digits": ("[123]", "3"),
    "standard_conforming_strings": ("on", "on"),
}
# Connection, rollback, resources, shutdown or cancellation, system; then lock and idle timeouts.
_PASSING_STATES = ("08", "40", "53", "57", "58", "55P03", "25P03", "25P04")
# A refusal to connect comes with no SQLSTATE.
_REFUSALS = re.compile("authentication failed|does not exist|pg_hba.conf|certificate verify failed")


def make_engine(url: URL, **options: Any) -> Engine:
    """READ COMMITTED, so that whoever gets a lock sees what the last holder did."""
    from psycopg.pq import Conninfo

    url = url.difference_update_query(_NEEDLESS_OPTIONS)
    known = [option.keyword.decode() for option in Conninfo.get_defaults()]
    for name in url.query:
        if name not in known:
            # The name is not repeated: it could be the end of a password.
            raise InputError(
                f"PRICING_DATABASE_URL has an unknown option. {suggestion(name, known)}"
            )
    defaults = {key: value for key, value in _DEFAULTS.items() if key not in url.query}
    engine = create_engine(
        url,
        connect_args=defaults | {"prepare_threshold": None},
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        **options,
    )
    event.listen(engine, "connect", _examine)
    event.listen(engine, "begin", _correct_settings)
    return engine


def is_passing(error: BaseException | None) -> bool:
    """Whether the driver's error may go away by itself."""
    import psycopg

    if state := getattr(error, "sqlstate", None):
        return bool(state.startswith(_PASSING_STATES))
    lost = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
    return lost and not _REFUSALS.search(str(error))


def _examine(connection: Any, record: Any) -> None:
    if (version := connection.info.server_version // 10_000) < _OLDEST:
        raise PricingError(f"the server is PostgreSQL {version}, and {_OLDEST} or later is needed")
    asked = ", ".join(f"current_setting('{name}')" for name in _REQUIRED)
    values = connection.execute(f"SELECT {asked}").fetchone()
    connection.rollback()
    record.info["corrections"] = "; ".join(
        f"SET LOCAL {name} = {wanted}"
        for (name, (sound, wanted)), value in zip(_REQUIRED.items(), values, strict=True)
        if not re.fullmatch(sound, value)
    )


def _correct_settings(connection: Connection) -> None:
    if corrections := connection.info["corrections"]:
        connection.exec_driver_sql(corrections)
