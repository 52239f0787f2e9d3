"""Finding quotes again."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session

from pricing.errors import InputError, NotFoundError, suggestion
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import entry_details
from pricing.governance.dates import calendar_of, parse_date
from pricing.governance.quoting.answers import KeptQuote, ListedQuote
from pricing.governance.quoting.unused_columns import put_together
from pricing.records import Document, run_label, split_label
from pricing.store.runs import find_run, run_names
from pricing.store.tables.governance import NOT_A_BATCH_OF_QUOTES, AuditEntryRow
from pricing.store.tables.quotes import QuoteExtrasRow, QuoteRow
from pricing.store.tables.runs import RunRow

Query = TypeVar("Query", bound="Select[*tuple[Any, ...]]")

_WITH_EXTRAS = select(QuoteRow.__table__, QuoteExtrasRow.policies.label("extras")).outerjoin(
    QuoteExtrasRow, QuoteExtrasRow.quote_id == QuoteRow.id
)


@dataclass(frozen=True)
class QuoteSelection:
    """Which quotes are wanted: those of a run, or of every version of a name.

    The days are those on which they were given, in the database's time zone, and both count.
    """

    run: str | None = None
    since: str | None = None
    until: str | None = None

    def narrow(self, session: Session, actor: Actor, query: Query) -> Query:
        """Those of a query's quotes that are wanted, and that the actor may read."""
        query, calendar = _readable(actor, query), calendar_of(session)
        if self.run and self.run in run_names(session) and not self.run.isdecimal():
            query = query.where(QuoteRow.name == self.run)
        elif self.run:
            run = _find_run(session, actor, self.run)
            query = query.where(QuoteRow.name == run.name, QuoteRow.version == run.version)
        since, until = (parse_date(day) if day else None for day in (self.since, self.until))
        if since and until and since > until:
            raise InputError(f"since, {since}, is later than until, {until}")
        if since:
            query = query.where(QuoteRow.at >= calendar.start_of(since).isoformat())
        if until and until < date.max:
            query = query.where(QuoteRow.at < calendar.start_of(until + timedelta(1)).isoformat())
        return query


def find_quote(session: Session, actor: Actor, quote_id: int) -> KeptQuote:
    """A quote as it was answered, with what was asked. A quoter finds only its own."""
    if 0 < quote_id < 2**63:
        query = _readable(actor, _WITH_EXTRAS).where(QuoteRow.id == quote_id)
        if row := session.execute(query).first():
            return _kept(row)
        after = session.scalar(select(func.min(QuoteRow.id)).where(QuoteRow.id >= quote_id))
        if after not in (None, quote_id) and actor.may(Action.READ):
            raise NotFoundError(
                f"there is no quote {quote_id}. If one was given, it was lost when the database "
                "was restored from a backup; its id was not used again"
            )
    raise NotFoundError(f"there is no quote {quote_id}")


def list_quotes(
    session: Session,
    actor: Actor,
    selection: QuoteSelection,
    limit: int | None = None,
    offset: int = 0,
) -> list[ListedQuote]:
    """Newest first, by whichever route they were given."""
    query = select(QuoteRow.id, QuoteRow.at, QuoteRow.actor, QuoteRow.answer)
    query = selection.narrow(session, actor, query).order_by(QuoteRow.id.desc())
    rows = session.execute(query.limit(limit).offset(offset).execution_options(yield_per=50))
    return [_listed(id_, at, by, json.loads(answer)) for id_, at, by, answer in rows]


def whole_quotes(session: Session, actor: Actor, selection: QuoteSelection) -> Iterator[KeptQuote]:
    """Oldest first, with their policies."""
    query = selection.narrow(session, actor, _WITH_EXTRAS).order_by(QuoteRow.id)
    return map(_kept, session.execute(query.execution_options(yield_per=50)))


def unkept_quotes(session: Session, actor: Actor, selection: QuoteSelection) -> int:
    """How many quotes version 0.1.0 gave, on any day. It kept only their audit entries."""
    if not actor.may(Action.READ):
        return 0
    entries = _quote_entries().where(~AuditEntryRow.details.contains("first_quote"))
    if selection.run and selection.run in run_names(session):
        entries = entries.where(_of_name(selection.run))
    elif selection.run:
        entries = entries.where(AuditEntryRow.subject == find_run(session, selection.run).label)
    return session.scalars(select(func.count()).select_from(entries.subquery())).one()


def was_quoted(session: Session, name: str, since: date, before: date) -> bool:
    """Whether a quote was given for a day from `since` to the day before `before`."""
    kept = select(QuoteRow.id).filter_by(name=name)
    kept = kept.where(QuoteRow.day >= str(since), QuoteRow.day < str(before))
    # Quotes from before they were kept have only their entries.
    return session.scalar(kept.limit(1)) is not None or any(
        str(since) <= str(entry_details(details).get("on")) < str(before)
        for details in session.scalars(_quote_entries().where(_of_name(name))).all()
    )


def _find_run(session: Session, actor: Actor, reference: str) -> RunRow:
    try:
        return find_run(session, reference)
    except NotFoundError:
        if actor.may(Action.READ) and (split_label(reference) or reference.isdecimal()):
            raise
        if actor.may(Action.READ) and (names := run_names(session)):
            hint = suggestion(reference, names)
            raise NotFoundError(f"no run has the name {reference}. {hint}") from None
        # The usual message suggests other runs' names.
        raise NotFoundError(f"there is no run {reference}") from None


def _quote_entries() -> Select[Any]:
    return select(AuditEntryRow.details).filter_by(action="quote").where(NOT_A_BATCH_OF_QUOTES)


def _of_name(name: str) -> ColumnElement[bool]:
    return AuditEntryRow.subject.startswith(run_label(name, ""), autoescape=True)


def _readable(actor: Actor, query: Query) -> Query:
    return query if actor.may(Action.READ) else query.where(QuoteRow.actor == actor.name)


def _kept(row: Any) -> KeptQuote:
    request = put_together(json.loads(row.request), row.extras and json.loads(row.extras))
    given = {"id": row.id, "quoted_at": row.at, "quoted_by": row.actor}
    return _reader().validate_python(given | request | json.loads(row.answer))


@cache
def _reader() -> TypeAdapter[KeptQuote]:
    return TypeAdapter(KeptQuote)


def _listed(quote_id: int, at: str, actor: str | None, answer: Document) -> ListedQuote:
    sums = {name: total["sum"] for name, total in answer.get("totals", {}).items()} or {
        name: sum(priced[name] for priced in answer["quotes"])
        for name in ("premium", "gross_premium")
        if name in answer["quotes"][0]
    }
    return ListedQuote(
        **{
            key: answer["tariff"][key]
            for key in ("run", "name", "version", "publication", "method")
        },
        id=quote_id,
        quoted_at=datetime.fromisoformat(at),
        quoted_by=actor,
        on=date.fromisoformat(answer["on"]),
        policies=answer["policies"],
        premium=sums["premium"],
        gross_premium=sums.get("gross_premium"),
    )
