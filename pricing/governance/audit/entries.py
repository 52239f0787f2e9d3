"""Reading the audit trail."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from sqlalchemy import BigInteger, Select, func, literal, select, union_all
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from pricing.governance.audit.trail import HASHED, KEEP_QUOTES, entry_details
from pricing.governance.dates import parse_date
from pricing.records import Document, Record, run_label, split_label
from pricing.store.tables.governance import NOT_A_BATCH_OF_QUOTES, AuditEntryRow
from pricing.store.tables.quotes import QuoteBatchRow, QuoteRow

if TYPE_CHECKING:
    import pyarrow as pa

_BATCH = aliased(QuoteBatchRow)
_BATCH_OF_QUOTE = (
    select(func.min(_BATCH.last_quote)).where(_BATCH.last_quote >= QuoteRow.id).scalar_subquery()
)


@dataclass(frozen=True, kw_only=True)
class AuditEntry(Record):
    """One action, with its fields as they were hashed.

    A quote that was kept in a batch is the exception. It is listed with its own time, actor and
    tariff, and its id as `details.quote`; the sequence number and hashes are those of the batch.
    """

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
        """The stored entries, in no order."""
        query = select(AuditEntryRow.__table__)
        for name in ("subject", "actor", "action"):
            if wanted := getattr(self, name):
                query = query.where(getattr(AuditEntryRow, name) == wanted)
        query = self._dated(query, AuditEntryRow.at)
        if self.quotes or self.action == KEEP_QUOTES:
            return query
        return query.where(NOT_A_BATCH_OF_QUOTES)

    def batched_quotes(self) -> Select[Any] | None:
        """Quotes with no entry of their own, if a run or the action `quote` is asked for."""
        if (self.action or "quote") != "quote" or not (self.subject or self.action):
            return None
        query = (
            select(QuoteBatchRow.entry)
            .join_from(QuoteRow, QuoteBatchRow, QuoteBatchRow.last_quote == _BATCH_OF_QUOTE)
            .where(QuoteBatchRow.first_quote <= QuoteRow.id)
        )
        if self.subject:
            if (named := split_label(self.subject)) is None:
                return None
            query = query.where(QuoteRow.name == named[0], QuoteRow.version == named[1])
        query = query.where(QuoteRow.actor == self.actor) if self.actor else query
        return self._dated(query, QuoteRow.at)

    def _dated(self, query: Select[Any], at: InstrumentedAttribute[str]) -> Select[Any]:
        day = func.substr(at, 1, 10)
        if self.since:
            query = query.where(day >= str(parse_date(self.since)))
        return query.where(day <= str(parse_date(self.until))) if self.until else query


def list_entries(
    session: Session,
    subject: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    **filters: Any,
) -> list[AuditEntry]:
    """Newest first. The filters are those of a `Selection`."""
    selection = Selection(subject, **filters)
    stored = selection.query().order_by(AuditEntryRow.sequence.desc())
    if (quotes := selection.batched_quotes()) is None:
        return list(map(_entry, session.execute(stored.limit(limit).offset(offset)).mappings()))
    own = stored.with_only_columns(AuditEntryRow.sequence, literal(0, BigInteger).label("id"))
    both = union_all(own.order_by(None), quotes.add_columns(QuoteRow.id)).subquery()
    order = (both.c.sequence.desc(), both.c.id.desc())
    page = select(both).order_by(*order).limit(limit).offset(offset).subquery()
    asked = (QuoteRow.id, QuoteRow.at, QuoteRow.actor, QuoteRow.name, QuoteRow.version)
    rows = (
        select(AuditEntryRow, *asked, QuoteRow.day, QuoteRow.answer)
        .join_from(page, AuditEntryRow, AuditEntryRow.sequence == page.c.sequence)
        .outerjoin(QuoteRow, QuoteRow.id == page.c.id)
        .order_by(page.c.sequence.desc(), page.c.id.desc())
    )
    return [_with_quote(row) for row in session.execute(rows.execution_options(yield_per=50))]


def _with_quote(row: Any) -> AuditEntry:
    """A batch's entry as it concerns one of its quotes; any other entry as it is."""
    entry = _entry({name: getattr(row[0], name) for name in (*HASHED, "hash")})
    if row.id is None:
        return entry
    own = {"quote": row.id, "on": row.day, "policies": entry_details(row.answer).get("policies")}
    label = run_label(row.name, row.version)
    return replace(entry, at=row.at, actor=row.actor, action="quote", subject=label, details=own)


def _entry(stored: Mapping[Any, Any]) -> AuditEntry:
    fields: Document = {**stored, "details": entry_details(stored["details"])}
    return AuditEntry(**fields)


def actors_and_actions(session: Session) -> tuple[list[str], list[str]]:
    """The distinct ones, sorted, apart from the batches of quotes."""
    query = select(AuditEntryRow.actor, AuditEntryRow.action).where(NOT_A_BATCH_OF_QUOTES)
    rows = session.execute(query.distinct()).all()
    return sorted({actor for actor, _ in rows if actor}), sorted({action for _, action in rows})


def export_entries(session: Session, selection: Selection) -> "pa.Table":
    """Oldest first, with every field as it was hashed. A quote brings in its whole batch."""
    import pyarrow as pa

    schema = pa.schema({name: pa.string() for name in (*HASHED, "hash")} | {"sequence": pa.int64()})
    query = selection.query()
    if (quotes := selection.batched_quotes()) is not None:
        wanted = union_all(query.with_only_columns(AuditEntryRow.sequence), quotes)
        query = select(AuditEntryRow.__table__).where(AuditEntryRow.sequence.in_(wanted))
    query = query.order_by(AuditEntryRow.sequence).execution_options(yield_per=10_000)
    batches = (
        pa.RecordBatch.from_pylist([dict(entry) for entry in part], schema)
        for part in session.execute(query).mappings().partitions()
    )
    return pa.Table.from_batches(batches, schema)
