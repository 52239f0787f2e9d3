"""The audit trail: each entry's hash covers the one before it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, insert, select, update
from sqlalchemy.orm import Session

from pricing.governance.access.roles import Action, Actor
from pricing.records import Document
from pricing.store.database import Database, lock
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import AuditEntryRow, AuditHeadRow
from pricing.store.tables.runs import RunRow

FIRST_HASH = "0" * 64
HASHED = ("sequence", "at", "actor", "action", "subject", "details", "previous_hash")
KEEP_QUOTES = "keep quotes"

# Built once, because every batch of quotes uses them.
_HEAD = select(AuditHeadRow.sequence, AuditHeadRow.hash).filter_by(id=1)
_ADD_ENTRY = insert(AuditEntryRow)
_ADD_HEAD, _MOVE_HEAD = insert(AuditHeadRow).values(id=1), update(AuditHeadRow).filter_by(id=1)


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
) -> int:
    """Add an entry, for a caller that holds the lock. Gives its sequence number."""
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
    return int(sequence + 1)


def record_export(database: Database, actor: Actor, subject: str, rows: int) -> None:
    """Note that someone is given the policies of a run or of quotes, before they get the file."""
    with acting(database, actor, Action.OWN_AFFAIRS) as session:
        record(session, actor.name, "export", subject, policies=rows)


def entry_hash(entry: Mapping[Any, Any]) -> str:
    """SHA-256 of the entry's other fields as a JSON list; a stored format."""
    return hashlib.sha256(json.dumps([entry[field] for field in HASHED]).encode()).hexdigest()


def entry_details(details: str) -> Document:
    """The details, even of an entry that was tampered with."""
    try:
        return dict(json.loads(details))
    except (ValueError, TypeError):
        return {"unreadable": details}
