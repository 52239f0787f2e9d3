"""Checking the audit trail against itself, and against the records that it vouches for."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.child_process import in_child_if_long_trail
from pricing.governance.audit.facts import Fact, recorded_facts, told_by
from pricing.governance.audit.trail import FIRST_HASH, entry_details, entry_hash
from pricing.governance.quoting.hashes import QuoteCheck
from pricing.records import Record
from pricing.store.database import Database
from pricing.store.tables.governance import (
    AuditEntryRow,
    AuditHeadRow,
)

_LISTED = 20
_LOST = (
    "no entry has the hash that was kept, though all {count:,} entries, up to {until}, agree with "
    "each other. Later ones were lost, as when an older backup is restored. If none was, the trail "
    "was cut or rewritten, or the hash is another database's"
)


class Outcome(StrEnum):
    """An `incomplete` trail agrees with itself, but lacks the entry whose hash was expected."""

    INTACT = "intact"
    INCOMPLETE = "incomplete"
    ALTERED = "altered"


@dataclass(frozen=True, kw_only=True)
class TrailCheck(Record):
    """The outcome of checking the whole trail."""

    verified: bool
    outcome: Outcome
    entries: int
    quotes: int
    """How many kept quotes were checked against their entries."""
    head: str
    """The hash of the last entry. Keep it elsewhere, to `expect` it later."""
    problems: list[str]
    """The first twenty."""


def check_trail(database: Database, kept_hash: str | None = None) -> TrailCheck:
    """`verify_trail` for a service, which a long trail must not stall."""
    return in_child_if_long_trail(_check_trail, database, kept_hash)


def _check_trail(database: Database, kept_hash: str | None) -> TrailCheck:
    with database.reading() as session:
        return verify_trail(session, kept_hash)


def verify_trail(session: Session, kept_hash: str | None = None) -> TrailCheck:
    """`kept_hash` is an earlier head hash that was kept elsewhere; it must still be there."""
    problems, count, sequence, previous, until = [], 0, 0, FIRST_HASH, "its start"
    kept_hash = kept_hash and kept_hash.strip().lower()
    kept_found, told, quotes = kept_hash in (None, FIRST_HASH), Counter[Fact](), QuoteCheck(session)
    entries = select(AuditEntryRow.__table__).order_by(AuditEntryRow.sequence)
    for entry in session.execute(entries.execution_options(yield_per=1000)).mappings():
        number, details = entry["sequence"], entry_details(entry["details"])
        if number != sequence + 1:
            problems.append(f"the entries after {sequence} and before {number} are missing")
        elif entry["previous_hash"] != previous:
            problems.append(f"entry {number} does not follow from the one before it")
        if entry_hash(entry) != entry["hash"]:
            problems.append(f"entry {number} was altered or moved")
        told.update(told_by(entry, details))
        problems += quotes.against(number, details)
        count, sequence, previous = count + 1, number, entry["hash"]
        kept_found, until = kept_found or previous == kept_hash, entry["at"]
    head = session.get(AuditHeadRow, 1) or AuditHeadRow(sequence=0, hash=FIRST_HASH)
    if (head.sequence, head.hash) != (sequence, previous):
        problems.append(f"the trail ends at entry {sequence}, not at its head, {head.sequence}")
    recorded = Counter(recorded_facts(session))
    problems += quotes.left_over()
    problems += [f"'{what} {run}' is not in the trail" for what, run, *_ in recorded - told]
    problems += [f"'{what} {run}' is only in the trail" for what, run, *_ in told - recorded]
    outcome = Outcome.ALTERED if problems else Outcome.INTACT if kept_found else Outcome.INCOMPLETE
    if not kept_found and not re.fullmatch(r"[0-9a-f]{64}", kept_hash or ""):
        problems.append("what was expected is not a whole hash: that has 64 of 0-9 and a-f")
    elif outcome is Outcome.INCOMPLETE:
        problems.append(_LOST.format(count=count, until=until))
    elif not kept_found:
        problems.append("no entry has the hash that was kept")
    return TrailCheck(
        verified=not problems,
        outcome=outcome,
        entries=count,
        quotes=quotes.count,
        head=previous,
        problems=problems[:_LISTED],
    )
