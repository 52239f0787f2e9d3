"""Answering many small quotes at once."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from pricing.errors import ConflictError, InputError, NotPermittedError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.tokens import authenticate, digest
from pricing.governance.dates import Calendar, calendar_of
from pricing.governance.quoting import quotes
from pricing.governance.quoting.kept_quotes import Remembered
from pricing.governance.quoting.quote_requests import QuoteRequest, answer_all
from pricing.governance.review.tariffs import Publication
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.records import Document
from pricing.store.database import Database
from pricing.web.batching import Batcher
from pricing.web.reserved import in_reserved_thread

_REMEMBERED = 1000


class InForce(NamedTuple):
    """The tariff for a day, and the time zone in which today was found."""

    publication: Publication
    tariff: Tariff
    day: date
    zone: str


@dataclass(frozen=True)
class Asked:
    """A request for quotes. With no `day`, it is for today."""

    token: str
    name: str
    day: date | None
    policies: list[Document]
    steps: bool


class QuoteDesk:
    """It prices with the user and tariff that it remembers. Keeping the quote then checks both.

    So a quote takes one trip to the database, which it shares with the others that wait.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._trips = Batcher(partial(answer_all, database))
        self._quoters: dict[str, Actor] = {}
        self._tariffs: dict[tuple[str, date | None, date], InForce] = {}
        self._calendar: Calendar | None = None

    async def quoter(self, token: str, afresh: bool = False) -> Actor:
        """The token's user, if they may quote."""
        key = digest(token)
        if afresh or (actor := self._quoters.get(key)) is None:
            try:
                actor = await in_reserved_thread(authenticate, self._database, token, "api")
                actor.require(Action.QUOTE)
            except NotPermittedError:
                self._quoters.pop(key, None)
                raise
            _remember(self._quoters, key, actor)
        return actor

    async def quote(self, asked: Asked) -> bytes:
        """The answer as JSON, once it is committed."""
        for tried in range(quotes.TRIES):
            actor = await self.quoter(asked.token, afresh=tried > 0)
            known = None if tried else self._recall(asked)
            publication, tariff, day, zone = known or await self._look_up(asked)
            remembered = Remembered(digest(asked.token), zone)
            request = QuoteRequest(
                actor, remembered, publication, tariff, day, asked.policies, asked.steps
            )
            try:
                if answer := await self._answer(request):
                    return answer
            except InputError:
                # The tariff that is in force by now may well know the level.
                if known is None or (await self._look_up(asked)).publication == publication:
                    raise
        raise ConflictError(quotes.KEEPS_CHANGING)

    async def _answer(self, request: QuoteRequest) -> bytes | None:
        # A long or unusual one is priced first, so that it holds up nobody else's trip.
        ready = request if request.kind else await in_reserved_thread(request.priced)
        answer = await self._trips.answer(ready)
        if isinstance(answer, InputError):
            raise answer
        return answer

    def _recall(self, asked: Asked) -> InForce | None:
        if self._calendar is None:
            return None
        return self._tariffs.get((asked.name, asked.day, self._calendar.today()))

    async def _look_up(self, asked: Asked) -> InForce:
        return await in_reserved_thread(self._load, asked)

    def _load(self, asked: Asked) -> InForce:
        with self._database.reading() as session:
            self._calendar = calendar = calendar_of(session)
        today = calendar.today()
        day = asked.day or today
        found = InForce(
            *quotes.tariff_in_force(self._database, asked.name, day), day, calendar.zone
        )
        _remember(self._tariffs, (asked.name, asked.day, today), found)
        return found


def _remember(memory: dict[Any, Any], key: Any, value: Any) -> None:
    if len(memory) >= _REMEMBERED:
        memory.clear()
    memory[key] = value
