"""Keeping quotes. One entry of the audit trail vouches for all that are kept together."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, bindparam, exists, func, insert, select
from sqlalchemy.orm import aliased

from pricing.governance.access.roles import Actor
from pricing.governance.access.tokens import holders
from pricing.governance.audit.trail import KEEP_QUOTES, append
from pricing.governance.quoting.answers import (
    Premiums,
    PremiumTotal,
    QuotedFile,
    QuoteSummary,
)
from pricing.governance.quoting.hashes import HASHED, batch_hash, kept_text, quote_hash
from pricing.governance.quoting.unused_columns import set_apart
from pricing.governance.review.tariffs import Publication
from pricing.records import Document, as_document
from pricing.store.database import Database, lock
from pricing.store.quote_numbers import take_ids
from pricing.store.tables.base import now
from pricing.store.tables.governance import (
    DecisionRow,
    PublicationRow,
    RetractionRow,
    ReviewPolicyRow,
    RevocationRow,
    TimeZoneRow,
)
from pricing.store.tables.quotes import QuoteBatchRow, QuoteExtrasRow, QuoteRow


def _stands(publication: Any) -> Any:
    retracted = exists().where(RetractionRow.publication_id == publication.id)
    return (publication.name == bindparam("name")) & ~retracted


# Built once, because every batch uses them.
_Later = aliased(PublicationRow)
_NEXT_DAY = select(func.min(_Later.effective)).where(
    _stands(_Later), _Later.effective > bindparam("day")
)
_REVOKED = exists().where(RevocationRow.submission_id == PublicationRow.submission_id)
_IN_FORCE = (
    select(PublicationRow.id, DecisionRow.tariff_hash, _NEXT_DAY.scalar_subquery(), _REVOKED)
    .join_from(PublicationRow, DecisionRow)
    .where(_stands(PublicationRow), PublicationRow.effective <= bindparam("day"))
    .where(DecisionRow.approved)
    .order_by(PublicationRow.effective.desc())
    .limit(1)
)
_ZONE = select(TimeZoneRow.name).order_by(TimeZoneRow.id.desc()).limit(1)
_DISCARD = select(ReviewPolicyRow.discard_unused_columns).order_by(ReviewPolicyRow.id.desc())
_POLICY = select(_ZONE.scalar_subquery(), _DISCARD.limit(1).scalar_subquery())
_ADD, _ADD_EXTRAS, _ADD_BATCH = insert(QuoteRow), insert(QuoteExtrasRow), insert(QuoteBatchRow)


@dataclass(frozen=True)
class Remembered:
    """What a service took from memory, and keeping the quote has to confirm."""

    token: str
    """The digest of the API token that was the actor's."""
    zone: str
    """The time zone in which it found today's date."""


@dataclass(frozen=True)
class PricedRequest:
    """A quote that is priced, written out and hashed, so that little is left for under the lock."""

    actor: Actor
    remembered: Remembered | None
    summary: QuoteSummary
    row: dict[str, str | int | None]
    hash: str
    extras: str | None
    """The columns that no premium depended on, which stay outside the hash."""

    @classmethod
    def of(
        cls,
        actor: Actor,
        summary: QuoteSummary,
        inputs: list[Document] | None,
        used: Collection[str],
        quotes: list[Premiums] | None,
        remembered: Remembered | None = None,
        file: tuple[QuotedFile, dict[str, PremiumTotal]] | None = None,
    ) -> "PricedRequest":
        """`used` are the columns that the tariff reads. The rest are fields of a `KeptQuote`."""
        request, extras = set_apart({"inputs": inputs}, used)
        answer = as_document(summary) | {"quotes": quotes}
        if file:
            request["file"], answer["totals"] = as_document(file)
        tariff = summary.tariff
        fields = (now().isoformat(), actor.name, tariff.name, tariff.version, str(summary.on))
        row = dict(zip(HASHED, (*fields, kept_text(request), kept_text(answer)), strict=True))
        apart = kept_text(extras) if extras else None
        return cls(actor, remembered, summary, row, quote_hash(row), apart)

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
        zone, discard = connection.execute(_POLICY).one()
        if not (sound := _up_to_date(connection, requests, zone)):
            return [None] * len(requests)
        ids = dict(zip(sound, take_ids(connection, len(sound)), strict=True))
        kept = {id_: requests[at] for at, id_ in ids.items()}
        connection.execute(_ADD, [priced.row | {"id": id_} for id_, priced in kept.items()])
        extras = [{"quote_id": id_, "policies": x.extras} for id_, x in kept.items() if x.extras]
        if extras and not discard:
            connection.execute(_ADD_EXTRAS, extras)
        _vouch(connection, kept, listed)
    return [ids.get(at) for at in range(len(requests))]


def _up_to_date(connection: Connection, requests: Sequence[PricedRequest], zone: str) -> list[int]:
    """The places of the requests that would be answered in the same way now."""
    asked = {(priced.summary.tariff.name, priced.summary.on) for priced in requests}
    current = {
        (name, day): tuple(connection.execute(_IN_FORCE, {"name": name, "day": day}).first() or ())
        for name, day in asked
    }
    tokens = {priced.remembered.token for priced in requests if priced.remembered}
    users = holders(connection, tokens, "api") if tokens else {}

    def holds(priced: PricedRequest) -> bool:
        tariff, known = priced.summary.tariff, priced.remembered
        if known and (users.get(known.token), known.zone) != (priced.actor, zone):
            return False
        return current[tariff.name, priced.summary.on] == _standing(tariff)

    return [at for at, priced in enumerate(requests) if holds(priced)]


def _standing(tariff: Publication) -> tuple[int, str, date | None, bool]:
    return tariff.publication, tariff.tariff_hash, tariff.replaced_on, bool(tariff.revocation)


def _vouch(connection: Connection, kept: Mapping[int, PricedRequest], listed: bool) -> None:
    span = {"first_quote": min(kept), "last_quote": max(kept)}
    details = span | {"quotes_hash": batch_hash((id_, x.hash) for id_, x in kept.items())}
    if listed:
        (priced,) = kept.values()
        details |= {"on": str(priced.summary.on), "policies": priced.summary.policies}
        append(connection, priced.actor.name, "quote", priced.summary.tariff.label, now(), details)
    else:
        entry = append(connection, None, KEEP_QUOTES, "quotes", now(), details)
        connection.execute(_ADD_BATCH, span | {"entry": entry})
