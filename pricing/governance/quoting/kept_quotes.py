"""The record of quotes. One entry of the audit trail vouches for all that are kept together."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Connection, bindparam, exists, func, insert, select
from sqlalchemy.orm import Session, aliased

from pricing.errors import NotFoundError
from pricing.governance.access.roles import Actor
from pricing.governance.access.tokens import holders
from pricing.governance.audit.trail import KEEP_QUOTES, append, entry_details
from pricing.governance.quoting.answers import (
    KeptQuote,
    Premiums,
    PremiumTotal,
    QuotedFile,
    QuoteSummary,
)
from pricing.records import Document, as_document, run_label
from pricing.store.database import Database, lock
from pricing.store.tables.base import now
from pricing.store.tables.governance import (
    NOT_A_BATCH_OF_QUOTES,
    AuditEntryRow,
    DecisionRow,
    PublicationRow,
    QuoteRow,
    RetractionRow,
)

# A quote's hash is over these as a JSON list; it is a stored format.
_HASHED = ("at", "actor", "name", "version", "day", "request", "answer")


def _stands(publication: Any) -> Any:
    retracted = exists().where(RetractionRow.publication_id == publication.id)
    return (publication.name == bindparam("name")) & ~retracted


_Later = aliased(PublicationRow)
_NEXT_DAY = select(func.min(_Later.effective)).where(
    _stands(_Later), _Later.effective > bindparam("day")
)
_IN_FORCE = (
    select(PublicationRow.id, DecisionRow.tariff_hash, _NEXT_DAY.scalar_subquery())
    .join_from(PublicationRow, DecisionRow)
    .where(_stands(PublicationRow), PublicationRow.effective <= bindparam("day"))
    .where(DecisionRow.approved)
    .order_by(PublicationRow.effective.desc())
    .limit(1)
)
_LAST_ID, _ADD = select(func.coalesce(func.max(QuoteRow.id), 0)), insert(QuoteRow)


@dataclass(frozen=True)
class PricedRequest:
    """A quote that is priced, written out and hashed, so that little is left for under the lock.

    `token` is the digest of an API token that was only remembered to be the actor's.
    """

    actor: Actor
    token: str | None
    summary: QuoteSummary
    row: dict[str, str | int | None]
    hash: str

    @classmethod
    def of(
        cls,
        actor: Actor,
        summary: QuoteSummary,
        inputs: list[Document] | None,
        quotes: list[Premiums] | None,
        token: str | None = None,
        file: tuple[QuotedFile, dict[str, PremiumTotal]] | None = None,
    ) -> "PricedRequest":
        """The arguments are the fields of a `KeptQuote`."""
        request: Document = {"inputs": inputs}
        answer = as_document(summary) | {"quotes": quotes}
        if file:
            request["file"], answer["totals"] = as_document(file)
        tariff = summary.tariff
        fields = (now().isoformat(), actor.name, tariff.name, tariff.version, str(summary.on))
        row = dict(zip(_HASHED, (*fields, _text(request), _text(answer)), strict=True))
        return cls(actor, token, summary, row, _quote_hash(row))

    def answer(self, quote_id: int) -> bytes:
        """The very JSON that is kept, with the id in front."""
        return f'{{"id":{quote_id},{str(self.row["answer"])[1:]}'.encode()


def keep_quotes(
    database: Database, requests: Sequence[PricedRequest], listed: bool = False
) -> list[int | None]:
    """Commit them together, and give their ids. One with an outdated tariff or token gets None.

    Changes to either take the same lock, so no quote is ever kept after such a change.
    With `listed`, a single quote gets an entry that the trail shows under its actor's name.
    """
    with database.writing() as session:
        lock(session, "audit")
        connection = session.connection()
        asked = {(priced.summary.tariff.name, priced.summary.on) for priced in requests}
        current = {key: _in_force(connection, *key) for key in asked}
        tokens = {priced.token for priced in requests if priced.token}
        users = holders(connection, tokens, "api") if tokens else {}
        last, kept = connection.execute(_LAST_ID).scalar_one(), {}
        ids: list[int | None] = []
        for priced in requests:
            tariff = priced.summary.tariff
            priced_by = (tariff.publication, tariff.tariff_hash, tariff.replaced_on)
            permitted = priced.token is None or users.get(priced.token) == priced.actor
            if up_to_date := permitted and current[tariff.name, priced.summary.on] == priced_by:
                last += 1
                kept[last] = priced
            ids.append(last if up_to_date else None)
        if kept:
            connection.execute(_ADD, [priced.row | {"id": id_} for id_, priced in kept.items()])
            _vouch(connection, kept, listed)
    return ids


def find_quote(session: Session, quote_id: int) -> KeptQuote:
    """A quote as it was answered, with what was asked."""
    row = session.get(QuoteRow, quote_id) if 0 < quote_id < 2**63 else None
    if row is None:
        raise NotFoundError(f"there is no quote {quote_id}")
    found = {"id": row.id, "quoted_at": row.at, "quoted_by": row.actor}
    return _kept_quote().validate_python(found | json.loads(row.request) | json.loads(row.answer))


@cache
def _kept_quote() -> TypeAdapter[KeptQuote]:
    return TypeAdapter(KeptQuote)


def was_quoted(session: Session, name: str, since: date, before: date) -> bool:
    """Whether a quote was given for a day from `since` to the day before `before`."""
    kept = select(QuoteRow.id).filter_by(name=name)
    kept = kept.where(QuoteRow.day >= str(since), QuoteRow.day < str(before))
    # Quotes from before they were kept have only their entries.
    entries = select(AuditEntryRow.details).filter_by(action="quote").where(NOT_A_BATCH_OF_QUOTES)
    entries = entries.where(AuditEntryRow.subject.startswith(run_label(name, ""), autoescape=True))
    return session.scalar(kept.limit(1)) is not None or any(
        str(since) <= str(entry_details(details).get("on")) < str(before)
        for details in session.scalars(entries).all()
    )


class QuoteCheck:
    """Goes through the kept quotes once, in step with the entries that vouch for them."""

    def __init__(self, session: Session) -> None:
        query = select(QuoteRow.__table__).order_by(QuoteRow.id).execution_options(yield_per=50)
        self._rows = iter(session.execute(query).mappings())
        self._next, self.count = next(self._rows, None), 0

    def against(self, details: Mapping[str, Any]) -> list[str]:
        """What is wrong with the quotes of the next entry, if it has any."""
        first, last = details.get("first_quote"), details.get("last_quote")
        if not isinstance(first, int) or not isinstance(last, int):
            return []
        found = []
        while self._next and self._next["id"] <= last:
            found.append((self._next["id"], _quote_hash(self._next)))
            self._next, self.count = next(self._rows, None), self.count + 1
        if _batch_hash(found) == details.get("quotes_hash"):
            return []
        which = f"quote {first}" if first == last else f"one of the quotes {first} to {last}"
        return [f"{which} {'is missing' if len(found) <= last - first else 'was altered'}"]

    def left_over(self) -> list[str]:
        """Once every entry has been seen."""
        return [f"quote {self._next['id']} is not in the trail"] if self._next else []


def _in_force(connection: Connection, name: str, day: date) -> tuple[int, str, date | None] | None:
    found = connection.execute(_IN_FORCE, {"name": name, "day": day}).first()
    return (found[0], found[1], found[2]) if found else None


def _vouch(connection: Connection, kept: Mapping[int, PricedRequest], listed: bool) -> None:
    first, last = min(kept), max(kept)
    hashed = _batch_hash((id_, priced.hash) for id_, priced in kept.items())
    details = {"first_quote": first, "last_quote": last, "quotes_hash": hashed}
    if listed:
        (priced,) = kept.values()
        details |= {"on": str(priced.summary.on), "policies": priced.summary.policies}
        append(connection, priced.actor.name, "quote", priced.summary.tariff.label, now(), details)
    else:
        append(connection, None, KEEP_QUOTES, "quotes", now(), details)


def _text(document: Mapping[str, Any]) -> str:
    """JSON, whatever the cells of a user's file hold."""
    return to_json(document, inf_nan_mode="strings", bytes_mode="base64", fallback=str).decode()


def _quote_hash(row: Mapping[Any, Any]) -> str:
    fields = json.dumps([row[field] for field in _HASHED], default=repr)
    return hashlib.sha256(fields.encode()).hexdigest()


def _batch_hash(quotes: Iterable[tuple[int, str]]) -> str:
    return hashlib.sha256(json.dumps(list(quotes)).encode()).hexdigest()
