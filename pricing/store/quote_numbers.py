"""Ids for quotes, which must not be given out again after a backup is restored.

A database cannot know what a later copy of it did. But it can keep a mark of something that no
backup brings back, and see when that has changed. The ids then leap to a number that the clock
gives, which is past any that was lost. A needless leap does no harm.
"""

import time
from pathlib import Path

from sqlalchemy import Connection, func, insert, select, text, update

from pricing.store.tables.quotes import QuoteNumberingRow, QuoteRow

# The start of 2026, and more ids than a service can give out in a second.
_EPOCH, _IDS_A_SECOND = 1_767_225_600, 10_000
_STORED = select(
    select(func.coalesce(func.max(QuoteRow.id), 0)).scalar_subquery(),
    select(QuoteNumberingRow.mark).scalar_subquery(),
)
_ADD, _CHANGE = insert(QuoteNumberingRow).values(id=1), update(QuoteNumberingRow)
# Restoring files restarts the server, and restoring a dump makes the table anew.
_SERVER = text(
    "SELECT concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), oid, "
    "pg_relation_filenode('quotes')) FROM pg_database WHERE datname = current_database()"
)


def start_numbering(connection: Connection) -> None:
    """Let a database that has never kept a quote begin at 1."""
    if tuple(connection.execute(_STORED).one()) == (0, None):
        connection.execute(_ADD, {"mark": _mark(connection)})


def take_ids(connection: Connection, count: int) -> range:
    """The next ids, for a caller that holds the trail's lock."""
    last, stored = connection.execute(_STORED).one()
    if (mark := _mark(connection)) != stored:
        last = max(last, int((time.time() - _EPOCH) * _IDS_A_SECOND))
    if connection.dialect.name == "sqlite":
        try:
            _note(_witness(connection), last + count)
            mark = _mark(connection)
        except OSError:
            mark = ""
    if mark != stored:
        connection.execute(_ADD if stored is None else _CHANGE, {"mark": mark})
    return range(last + 1, last + count + 1)


def _witness(connection: Connection) -> Path:
    """A file beside SQLite's. A restore leaves it newer than the mark, or makes it anew."""
    return Path(f"{connection.engine.url.database}-quotes")


def _note(witness: Path, last_id: int) -> None:
    # Written over in place: emptying a file first makes some systems flush it to disk.
    with witness.open("r+b" if witness.exists() else "wb") as file:
        file.write(b"%020d" % last_id)


def _mark(connection: Connection) -> str:
    if connection.dialect.name == "postgresql":
        return str(connection.scalar(_SERVER))
    witness = _witness(connection)
    try:
        return f"{witness.stat().st_ctime_ns} {witness.read_bytes().hex()}"
    except OSError:
        return f"file {Path(str(connection.engine.url.database)).stat().st_ino}"
