"""Moving many rows between tables and arrays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray
from sqlalchemy import exc
from sqlalchemy.orm import Session

from pricing.estimators.arrays import Ints
from pricing.store.database import is_postgresql
from pricing.store.tables import Base

_BATCH_ROWS = 250_000
# In one statement, which is well within SQLite's limit.
_SQLITE_VARIABLES = 999
_SEND = {"i4": "int4send", "f8": "float8send"}
_UNIX_EPOCH = date(1970, 1, 1).toordinal()


def insert_columns(session: Session, table: type[Base], columns: Mapping[str, Any]) -> None:
    """Insert arrays as columns. A single value fills its column, and None leaves it null."""
    arrays = {name: cells for name, cells in columns.items() if not isinstance(cells, int | str)}
    rows = pa.table({name: cells for name, cells in arrays.items() if cells is not None})
    constants = {name: value for name, value in columns.items() if name not in arrays}
    names = [*rows.column_names, *constants]
    target = f"{table.__tablename__} ({', '.join(names)})"
    batches = (
        [*batch.columns, *(pa.repeat(value, len(batch)) for value in constants.values())]
        for batch in rows.to_batches(_BATCH_ROWS)
    )
    session.flush()
    with _cursor(session) as cursor:
        if not is_postgresql(session):
            for batch in batches:
                _insert_in_sqlite(cursor, target, batch)
            return
        options = arrow_csv.WriteOptions(include_header=False)
        with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
            for batch in batches:
                sink = pa.BufferOutputStream()
                arrow_csv.write_csv(pa.record_batch(batch, names), sink, options)
                copy.write(sink.getvalue().to_pybytes())


def _insert_in_sqlite(cursor: Any, target: str, columns: list[pa.Array]) -> None:
    """Many rows to a statement take half the time of one."""
    width, cells = len(columns), [None] * (len(columns) * len(columns[0]))
    for at, column in enumerate(columns):
        cells[at::width] = column.to_numpy(zero_copy_only=False).tolist()
    row, step = f"({', '.join('?' * width)})", _SQLITE_VARIABLES // width * width
    for start in range(0, len(cells), step):
        some = cells[start : start + step]
        cursor.execute(
            f"INSERT INTO {target} VALUES {', '.join([row] * (len(some) // width))}", some
        )


def as_dates(days: Ints | None) -> pa.Array | None:
    """Day numbers as the text that both databases take for a date."""
    if days is None:
        return None
    return pa.array((days - _UNIX_EPOCH).astype(np.int32), pa.date32()).cast(pa.string())


def select_days(
    session: Session, table: type[Base], portfolio_id: int, order: str, column: str
) -> Ints:
    """A date column of a portfolio's rows as day numbers."""
    days = f"CAST(julianday({column}) - julianday('1970-01-01') AS INTEGER)"
    days = f"{column} - DATE '1970-01-01'" if is_postgresql(session) else days
    found = select_numbers(session, table, portfolio_id, {order: "i4", days: "i4"})
    return np.asarray(found[days] + _UNIX_EPOCH)


def select_numbers(
    session: Session, table: type[Base], portfolio_id: int, kinds: Mapping[str, str]
) -> dict[str, NDArray[Any]]:
    """A portfolio's rows as "i4" and "f8" columns, ordered by the first of them."""
    pieces = []
    with _cursor(session) as cursor:
        for where in _ranges(cursor, table, portfolio_id, next(iter(kinds))):
            if is_postgresql(session):
                # One binary value a batch spares making a Python object of every cell.
                packed = " || ".join(f"{_SEND[kind]}({name})" for name, kind in kinds.items())
                cursor.execute(f"SELECT string_agg({packed}, ''::bytea) {where}", binary=True)
                layout = [(name, f">{kind}") for name, kind in kinds.items()]
                piece = np.frombuffer(cursor.fetchone()[0] or b"", layout)
            else:
                cursor.execute(f"SELECT {', '.join(kinds)} {where}")
                piece = np.fromiter(cursor, list(kinds.items()))
            pieces.append(piece[np.argsort(piece[next(iter(kinds))], kind="stable")])
    return {
        name: np.concatenate(
            [piece[name] for piece in pieces], dtype=np.intp if kind == "i4" else np.float64
        )
        for name, kind in kinds.items()
    }


def select_text(
    session: Session, table: type[Base], portfolio_id: int, order: str, column: str
) -> Iterator[list[str]]:
    """One column of a portfolio's rows as text, in batches."""
    with _cursor(session) as cursor:
        for where in _ranges(cursor, table, portfolio_id, order):
            cursor.execute(f"SELECT CAST({column} AS TEXT) {where} ORDER BY {order}")
            yield [row[0] for row in cursor.fetchall()]


def _ranges(cursor: Any, table: type[Base], portfolio_id: int, number: str) -> list[str]:
    source = f"FROM {table.__tablename__} WHERE portfolio_id = {portfolio_id:d}"
    last = cursor.execute(f"SELECT {number} {source} ORDER BY {number} DESC LIMIT 1").fetchone()
    return [
        f"{source} AND {number} >= {start} AND {number} < {start + _BATCH_ROWS}"
        for start in range(0, last[0] + 1 if last else 1, _BATCH_ROWS)
    ]


@contextmanager
def _cursor(session: Session) -> Iterator[Any]:
    """The driver's own cursor, with its errors raised as SQLAlchemy's."""
    connection = session.connection()
    driver_error = connection.dialect.loaded_dbapi.Error
    if is_postgresql(session):
        # A portfolio that is too new for the planner's statistics would be scanned for every batch.
        connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
    try:
        cursor = connection.connection.cursor()
        yield cursor
        cursor.close()
    except driver_error as error:
        raise exc.DBAPIError.instance(None, None, error, driver_error) from None
