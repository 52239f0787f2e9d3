"""Answering many small quotes at once."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from pricing.errors import ConflictError, InputError, NotPermittedError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.tokens import authenticate, digest
from pricing.governance.dates import today
from pricing.governance.quoting import quotes
from pricing.governance.quoting.quote_requests import QuoteRequest, answer_all
from pricing.governance.review.tariffs import Publication
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.records import Document
from pricing.store.database import Database
from pricing.web.batching import Batcher
from pricing.web.reserved import in_reserved_thread

InForce = tuple[Publication, Tariff]

_REMEMBERED = 1000


@dataclass(frozen=True)
class Asked:
    """A request for quotes."""

    token: str
    name: str
    day: date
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
        self._tariffs: dict[tuple[str, date, date], InForce] = {}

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
        key = (asked.name, asked.day, today())
        for tried in range(quotes.TRIES):
            actor = await self.quoter(asked.token, afresh=tried > 0)
            remembered = None if tried else self._tariffs.get(key)
            in_force = remembered or await self._look_up(key)
            request = QuoteRequest(
                actor, digest(asked.token), *in_force, asked.day, asked.policies, asked.steps
            )
            try:
                if answer := await self._answer(request):
                    return answer
            except InputError:
                # The tariff that is in force by now may well know the level.
                if remembered is None or (await self._look_up(key))[0] == remembered[0]:
                    raise
        raise ConflictError(quotes.KEEPS_CHANGING)

    async def _answer(self, request: QuoteRequest) -> bytes | None:
        # A long or unusual one is priced first, so that it holds up nobody else's trip.
        ready = request if request.kind else await in_reserved_thread(request.priced)
        answer = await self._trips.answer(ready)
        if isinstance(answer, InputError):
            raise answer
        return answer

    async def _look_up(self, key: tuple[str, date, date]) -> InForce:
        found = await in_reserved_thread(quotes.tariff_in_force, self._database, *key[:2])
        _remember(self._tariffs, key, found)
        return found


def _remember(memory: dict[Any, Any], key: Any, value: Any) -> None:
    if len(memory) >= _REMEMBERED:
        memory.clear()
    memory[key] = value
