"""The audit trail: each entry's hash covers the one before it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, Select, func, insert, select, update
from sqlalchemy.orm import Session

from pricing.governance.access.roles import Action, Actor
from pricing.governance.dates import parse_date
from pricing.records import Document, Record
from pricing.store.database import Database, lock
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import NOT_A_BATCH_OF_QUOTES, AuditEntryRow, AuditHeadRow
from pricing.store.tables.runs import RunRow

if TYPE_CHECKING:
    import pyarrow as pa

FIRST_HASH = "0" * 64
HASHED = ("sequence", "at", "actor", "action", "subject", "details", "previous_hash")
KEEP_QUOTES = "keep quotes"

# Built once, because every batch of quotes uses them.
_HEAD = select(AuditHeadRow.sequence, AuditHeadRow.hash).filter_by(id=1)
_ADD_ENTRY = insert(AuditEntryRow)
_ADD_HEAD, _MOVE_HEAD = insert(AuditHeadRow).values(id=1), update(AuditHeadRow).filter_by(id=1)


@dataclass(frozen=True, kw_only=True)
class AuditEntry(Record):
    """One action, with its fields as they were hashed."""

    sequence: int
    at: str
    """ISO 8601, in UTC."""
    actor: str | None
    action: str
    subject: str
    """What was acted on, such as a run's label or a user's name."""
    details: Document
    """They depend on the action."""
    previous_hash: str
    hash: str
    """SHA-256 of the other fields, and so of every entry before."""


@contextmanager
def acting(database: Database, actor: Actor, action: Action) -> Iterator[Session]:
    """A permitted action's transaction. Actions take turns, so of two rivals one sees the other."""
    actor.require(action)
    with database.writing() as session:
        lock(session, "audit")
        yield session


@contextmanager
def acting_on(
    database: Database, actor: Actor, action: Action, reference: str | int
) -> Iterator[tuple[Session, RunRow]]:
    """The same, for an action that adds a row which refers to a run.

    That row may have to wait for the run's. Every quote needs the trail's lock, so it comes last.
    """
    actor.require(action)
    with database.writing() as session:
        run = find_run(session, reference)
        held = select(RunRow.id).filter_by(id=run.id).with_for_update(read=True, key_share=True)
        session.execute(held)
        lock(session, "audit")
        yield session, run


def record(
    session: Session,
    actor: str | None,
    action: str,
    subject: str,
    at: datetime | None = None,
    /,
    **details: Any,
) -> None:
    """Add an entry in the transaction of the action that it tells of, and with its time."""
    session.flush()
    lock(session, "audit")
    append(session.connection(), actor, action, subject, at or now(), details)


def append(
    connection: Connection,
    actor: str | None,
    action: str,
    subject: str,
    at: datetime,
    details: Mapping[str, Any],
) -> None:
    """Add an entry, for a caller that holds the lock."""
    head = connection.execute(_HEAD).first()
    sequence, previous_hash = head or (0, FIRST_HASH)
    fields = (sequence + 1, at.isoformat(), actor, action, subject)
    entry = dict(
        zip(HASHED, (*fields, json.dumps(details, sort_keys=True), previous_hash), strict=True)
    )
    entry["hash"] = entry_hash(entry)
    connection.execute(_ADD_ENTRY, entry)
    connection.execute(
        _MOVE_HEAD if head else _ADD_HEAD, {"sequence": sequence + 1, "hash": entry["hash"]}
    )


def record_export(database: Database, actor: Actor, run_label: str, rows: int) -> None:
    """Note that someone is given a run's policies. Call it before they get the file."""
    with acting(database, actor, Action.READ) as session:
        record(session, actor.name, "export", run_label, policies=rows)


def entry_hash(entry: Mapping[Any, Any]) -> str:
    """SHA-256 of the entry's other fields as a JSON list; a stored format."""
    return hashlib.sha256(json.dumps([entry[field] for field in HASHED]).encode()).hexdigest()


@dataclass(frozen=True)
class Selection:
    """Which entries are wanted. The days are in UTC, and both count.

    The entries that vouch for batches of quotes are left out, unless `quotes` or `action` asks.
    """

    subject: str | None = None
    actor: str | None = None
    action: str | None = None
    since: str | None = None
    until: str | None = None
    quotes: bool = False

    def query(self) -> Select[Any]:
        """The entries, in no order."""
        query = select(AuditEntryRow.__table__)
        for field in ("subject", "actor", "action"):
            if wanted := getattr(self, field):
                query = query.where(getattr(AuditEntryRow, field) == wanted)
        day = func.substr(AuditEntryRow.at, 1, 10)
        if self.since:
            query = query.where(day >= str(parse_date(self.since)))
        if self.until:
            query = query.where(day <= str(parse_date(self.until)))
        if self.quotes or self.action == KEEP_QUOTES:
            return query
        return query.where(NOT_A_BATCH_OF_QUOTES)


def list_entries(
    session: Session,
    subject: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    **filters: Any,
) -> list[AuditEntry]:
    """Newest first. The filters are those of a `Selection`."""
    query = Selection(subject, **filters).query().order_by(AuditEntryRow.sequence.desc())
    return [
        _entry(entry) for entry in session.execute(query.limit(limit).offset(offset)).mappings()
    ]


def _entry(stored: Mapping[Any, Any]) -> AuditEntry:
    fields: Document = {**stored, "details": entry_details(stored["details"])}
    return AuditEntry(**fields)


def actors_and_actions(session: Session) -> tuple[list[str], list[str]]:
    """The distinct ones, sorted, apart from the batches of quotes."""
    query = select(AuditEntryRow.actor, AuditEntryRow.action).where(NOT_A_BATCH_OF_QUOTES)
    rows = session.execute(query.distinct()).all()
    return sorted({actor for actor, _ in rows if actor}), sorted({action for _, action in rows})


def export_entries(session: Session, selection: Selection) -> "pa.Table":
    """Oldest first, with every field as it was hashed."""
    import pyarrow as pa

    schema = pa.schema({name: pa.string() for name in (*HASHED, "hash")} | {"sequence": pa.int64()})
    query = selection.query().order_by(AuditEntryRow.sequence).execution_options(yield_per=10_000)
    batches = (
        pa.RecordBatch.from_pylist([dict(entry) for entry in part], schema)
        for part in session.execute(query).mappings().partitions()
    )
    return pa.Table.from_batches(batches, schema)


def entry_details(details: str) -> Document:
    """The details, even of an entry that was tampered with."""
    try:
        return dict(json.loads(details))
    except (ValueError, TypeError):
        return {"unreadable": details}
