"""The audit trail: each entry's hash covers the one before it."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.governance.roles import Action, Actor
from pricing.store.database import Database, lock
from pricing.store.tables.base import now
from pricing.store.tables.governance import AuditEntryRow, AuditHeadRow

FIRST_HASH = "0" * 64


@contextmanager
def acting(database: Database, actor: Actor, action: Action) -> Iterator[Session]:
    """A permitted action's transaction. Actions take turns, so of two rivals one sees the other."""
    actor.require(action)
    with database.writing() as session:
        lock(session, "audit")
        yield session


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
    lock(session, "audit")
    head = session.get(AuditHeadRow, 1, populate_existing=True)
    if head is None:
        session.add(head := AuditHeadRow(id=1, sequence=0, hash=FIRST_HASH))
    entry = AuditEntryRow(
        sequence=head.sequence + 1,
        at=(at or now()).isoformat(),
        actor=actor,
        action=action,
        subject=subject,
        details=json.dumps(details, sort_keys=True),
        previous_hash=head.hash,
    )
    entry.hash = head.hash = entry_hash(entry)
    head.sequence = entry.sequence
    session.add(entry)
    session.flush()


def entry_hash(entry: AuditEntryRow) -> str:
    """SHA-256 of the entry's other fields as a JSON list; a stored format."""
    fields = [entry.sequence, entry.at, entry.actor, entry.action, entry.subject, entry.details]
    return hashlib.sha256(json.dumps([*fields, entry.previous_hash]).encode()).hexdigest()


def list_entries(
    session: Session, subject: str | None = None, limit: int | None = None, offset: int = 0
) -> list[dict[str, Any]]:
    """Newest first."""
    query = select(AuditEntryRow).order_by(AuditEntryRow.sequence.desc())
    query = query.filter_by(subject=subject) if subject else query
    return [
        {
            "sequence": entry.sequence,
            "at": entry.at,
            "actor": entry.actor,
            "action": entry.action,
            "subject": entry.subject,
            "details": entry_details(entry),
            "hash": entry.hash,
        }
        for entry in session.scalars(query.limit(limit).offset(offset))
    ]


def entry_details(entry: AuditEntryRow) -> dict[str, Any]:
    """The details, even of an entry that was tampered with."""
    try:
        return dict(json.loads(entry.details))
    except (ValueError, TypeError):
        return {"unreadable": entry.details}
