"""Answering many small quotes at once."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from starlette.concurrency import run_in_threadpool

from pricing.errors import ConflictError, InputError
from pricing.governance import quoting
from pricing.governance.dates import today
from pricing.governance.kept_quotes import Draft, keep_quotes
from pricing.governance.roles import Action, Actor
from pricing.governance.tariffs import Publication
from pricing.governance.tokens import holders, require_holder
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.spec.data import FileFormat
from pricing.store.database import Database
from pricing.web.batching import Batcher

InForce = tuple[Publication, Tariff]

_FEW_POLICIES, _REMEMBERED, _NO_OPTIONS = 20, 1000, FileFormat()


@dataclass(frozen=True)
class Asked:
    """A request for quotes."""

    actor: Actor
    name: str
    day: date
    policies: list[dict[str, Any]]
    steps: bool


class QuoteDesk:
    """It prices by the tariff that it last saw in force, which keeping the quote then checks."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._holders = Batcher(partial(holders, database, kind="api"))
        self._keeper = Batcher(partial(keep_quotes, database))
        self._last_seen: dict[tuple[str, date, date], InForce] = {}

    async def quoter(self, token: str | None) -> Actor:
        """Whose token it is. It is looked up for every request, so revoking works at once."""
        actor = require_holder(await self._holders.answer(token))
        actor.require(Action.QUOTE)
        return actor

    async def quote(self, asked: Asked) -> bytes:
        """The answer as JSON, once it is committed."""
        key = (asked.name, asked.day, today())
        for _ in range(quoting.TRIES):
            remembered = self._last_seen.get(key)
            try:
                draft = await _priced(asked, remembered or await self._look_up(key))
            except InputError:
                if remembered is None:
                    raise
                # The tariff that is in force by now may well know the level.
                if (await self._look_up(key))[0] == remembered[0]:
                    raise
                continue
            if kept := await self._keeper.answer(draft):
                return draft.answer(kept)
            self._last_seen.pop(key, None)
        raise ConflictError(quoting.KEEPS_CHANGING)

    async def _look_up(self, key: tuple[str, date, date]) -> InForce:
        if len(self._last_seen) >= _REMEMBERED:
            self._last_seen.clear()
        found = await run_in_threadpool(quoting.tariff_in_force, self._database, *key[:2])
        self._last_seen[key] = found
        return found


async def _priced(asked: Asked, in_force: InForce) -> Draft:
    # Threads that price side by side spend their time handing the interpreter to each other.
    if len(asked.policies) <= _FEW_POLICIES:
        return _draft(asked, in_force)
    return await run_in_threadpool(_draft, asked, in_force)


def _draft(asked: Asked, in_force: InForce) -> Draft:
    found = quoting.price(*in_force, asked.day, asked.policies, _NO_OPTIONS)
    answer = found.summary | {"quotes": found.quotes(asked.steps)}
    return Draft.of(asked.actor.name, asked.day, {"inputs": asked.policies}, answer)
