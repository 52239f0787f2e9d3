"""A SQL query on another database."""

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy

from pricing.errors import InputError
from pricing.spec.data import Query
from pricing.tabular.files.typed import to_arrow, typed_table
from pricing.tabular.table import Table, Wanted, as_text, refuse_too_many_rows
from pricing.urls import hide_passwords, refuse_bare_at, with_driver

_BATCH_ROWS = 100_000
# A source that never answers would hold up every schedule behind it.
_GUARDS = {
    "postgresql": (
        "SET TRANSACTION READ ONLY",
        "SET LOCAL DateStyle = ISO",
        "SET LOCAL extra_float_digits = 3",
        "SET LOCAL lock_timeout = '2min'",
        "SET LOCAL statement_timeout = '1h'",
    ),
    "sqlite": ("PRAGMA query_only = ON",),
}


def read_query(label: str, query: Query, wanted: Wanted) -> Table:
    """Run the query as it is written, in a transaction that is never committed."""
    address = query.url or os.environ.get(query.url_env or "")
    if not address:
        raise InputError(f"{label}: the environment variable {query.url_env} is not set")
    try:
        url = sqlalchemy.make_url(with_driver(address))
        backend = url.get_backend_name()
        refuse_bare_at(url, label)
        patience = {"connect_timeout": 30} if backend == "postgresql" else {}
        # People write it for a pooler, but psycopg cannot take it from a URL. Nothing is prepared.
        url = url.difference_update_query(["prepare_threshold"])
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=patience)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise InputError(f"{label}: the database URL cannot be understood") from None
    except ImportError as error:
        raise InputError(f"{label}: its database driver is not installed: {error}") from None
    if engine.name == "sqlite" and not Path(url.database or "").is_file():
        raise InputError(f"{label}: there is no file {url.database}")
    try:
        with engine.connect() as connection:
            for guard in _GUARDS.get(engine.name, ()):
                connection.exec_driver_sql(guard)
            options = {"stream_results": True, "no_parameters": True}
            result = connection.exec_driver_sql(query.sql, execution_options=options)
            names, rows = list(result.keys()), 0
            chunks: list[list[pa.ChunkedArray]] = [[] for _ in names]
            while batch := result.fetchmany(_BATCH_ROWS):
                rows += len(batch)
                refuse_too_many_rows(label, rows, wanted)
                for column, values in zip(chunks, zip(*batch, strict=True), strict=True):
                    column.append(to_arrow(values))
    except sqlalchemy.exc.SQLAlchemyError as error:
        reason = hide_passwords(str(getattr(error, "orig", error)).splitlines()[0])
        raise InputError(f"{label}: the query failed: {reason}") from None
    return typed_table(label, names, rows, wanted, lambda at: _join(chunks[at]))


def _join(chunks: list[pa.ChunkedArray]) -> Any:
    """One column from batches that may have been given different types."""
    if not chunks:
        return pa.chunked_array([], pa.string())
    try:
        tables = [pa.table({"cells": chunk}) for chunk in chunks]
        return pa.concat_tables(tables, promote_options="permissive").column(0)
    except pa.ArrowException:
        return pa.chunked_array([part for chunk in chunks for part in as_text(chunk).chunks])
