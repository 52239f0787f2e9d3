"""Erasing customers' data from quotes. Their premiums, and what those depended on, stay."""

import json
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, RowMapping, Select, delete, insert, select, true, update
from sqlalchemy.orm import Session

from pricing.errors import InputError, NotFoundError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import append, record
from pricing.governance.dates import calendar_of
from pricing.governance.quoting.hashes import batch_hash, kept_text, quote_hash
from pricing.governance.quoting.tracing import find_quote
from pricing.governance.quoting.unused_columns import COUNT_KEY, set_apart
from pricing.records import Document, Record
from pricing.store.database import Database, lock
from pricing.store.results import load_tariff
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.portfolios import UploadRow
from pricing.store.tables.quotes import QuoteExtrasRow, QuoteRedactionRow, QuoteRow

# New quotes wait while these are changed.
_AT_A_TIME, _BYTES_AT_A_TIME = 500, 8 * 1024**2


@dataclass(frozen=True, kw_only=True)
class Forgotten(Record):
    """What was erased. Backups that were made earlier still have it."""

    quotes: int
    """How many quotes lost columns that no premium depended on."""
    uploads: int
    """How many uploaded files were emptied."""


def forget(
    database: Database,
    actor: Actor,
    quote: int | None = None,
    before: date | None = None,
    upload: int | None = None,
) -> Forgotten:
    """Erase from one `quote`, or from all that were given `before` a day; or empty an `upload`."""
    actor.require(Action.FORGET)
    if quote is None and before is None and upload is None:
        raise InputError("say what to forget: a quote, the quotes before a date, or an upload")
    with database.reading() as session:
        if quote is not None:
            find_quote(session, actor, quote)
        if upload is not None and (
            not 0 < upload < 2**31 or session.get(UploadRow, upload) is None
        ):
            raise NotFoundError(f"there is no upload {upload}")
        chosen: ColumnElement[bool] = true() if quote is None else QuoteRow.id == quote
        if before:
            chosen &= QuoteRow.at < calendar_of(session).start_of(before).isoformat()
    quotes = 0
    if quote is not None or before:
        subject = "quotes" if quote is None else f"quote {quote}"
        asked = {"before": str(before)} if before else {}
        quotes = _erase_extras(database, actor, chosen, subject, asked)
        quotes += _redact_old_quotes(database, actor, chosen, subject, asked)
    uploads = 0 if upload is None else _empty_upload(database, actor, upload)
    database.drop_old_copies()
    return Forgotten(quotes=quotes, uploads=uploads)


def _erase_extras(
    database: Database, actor: Actor, chosen: ColumnElement[bool], subject: str, asked: Document
) -> int:
    erased = 0
    ids = select(QuoteRow.id).join(QuoteExtrasRow, QuoteExtrasRow.quote_id == QuoteRow.id)
    ids = ids.where(chosen).order_by(QuoteExtrasRow.quote_id).limit(20 * _AT_A_TIME)
    erasing = delete(QuoteExtrasRow).where(QuoteExtrasRow.quote_id.in_(ids.correlate(None)))
    while True:
        with database.writing() as session:
            if not (count := session.connection().execute(erasing).rowcount):
                return erased
            record(session, actor.name, "forget", subject, quotes=count, **asked)
        erased += count


def _redact_old_quotes(
    database: Database, actor: Actor, chosen: ColumnElement[bool], subject: str, asked: Document
) -> int:
    """Version 0.2.0 hashed every column. Its quotes are written anew, and vouched for again."""

    @cache
    def used_by(run_id: int, method: str) -> list[str]:
        with database.reading() as session:
            return list(load_tariff(session, find_run(session, run_id), method).read_columns)

    old = ~QuoteRow.request.startswith(f'{{"{COUNT_KEY}"', autoescape=True)
    query = select(QuoteRow.__table__).where(chosen, old).order_by(QuoteRow.id).limit(_AT_A_TIME)
    redacted = last = 0
    while rows := _first_rows(database, query.where(QuoteRow.id > last)):
        changes, last = [], rows[-1]["id"]
        for row in rows:
            tariff = json.loads(row["answer"])["tariff"]
            used = used_by(tariff["run"], tariff["method"])
            request, extras = set_apart(json.loads(row["request"]), used)
            if extras:
                text = kept_text(request)
                hashes = quote_hash(row), quote_hash({**row, "request": text})
                changes.append(_Redaction(row["id"], *hashes, text))
        with database.writing() as session:
            redacted += _redact(session, actor, changes, subject, asked)
    return redacted


class _Redaction(NamedTuple):
    quote: int
    original_hash: str
    new_hash: str
    request: str


def _first_rows(database: Database, query: Select[Any]) -> list[RowMapping]:
    rows, size = [], 0
    query = query.execution_options(yield_per=10)
    with database.reading() as session, session.execute(query) as found:
        for row in found.mappings():
            rows.append(row)
            if (size := size + len(row["request"]) + len(row["answer"])) > _BYTES_AT_A_TIME:
                break
    return rows


def _redact(
    session: Session, actor: Actor, changes: list[_Redaction], subject: str, asked: Document
) -> int:
    lock(session, "audit")
    ours = QuoteRedactionRow.quote_id.in_([change.quote for change in changes])
    by_rivals = set(session.scalars(select(QuoteRedactionRow.quote_id).where(ours)))
    if not (changes := [change for change in changes if change.quote not in by_rivals]):
        return 0
    vouched = batch_hash((x.quote, x.original_hash, x.new_hash) for x in changes)
    details = asked | {"quotes": len(changes), "redactions_hash": vouched}
    entry = append(session.connection(), actor.name, "forget", subject, now(), details)
    session.execute(
        insert(QuoteRedactionRow),
        [{"quote_id": x.quote, "original_hash": x.original_hash, "entry": entry} for x in changes],
    )
    session.execute(update(QuoteRow), [{"id": x.quote, "request": x.request} for x in changes])
    return len(changes)


def _empty_upload(database: Database, actor: Actor, upload: int) -> int:
    """The portfolios that were read from it stay, with the columns that their specs named."""
    emptying = update(UploadRow).filter_by(id=upload).where(UploadRow.size > 0)
    with database.writing() as session:
        if count := session.connection().execute(emptying.values(content=b"", size=0)).rowcount:
            record(session, actor.name, "forget", f"upload {upload}")
    return count
