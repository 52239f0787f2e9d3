"""What the API's routes share: who is calling, request bodies and paging."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ConfigDict, model_validator

from pricing.governance.roles import Action, Actor
from pricing.governance.tokens import authenticate
from pricing.store.database import Database

Document = dict[str, Any]

_BEARER = HTTPBearer(auto_error=False, description="The token that `pricing user add` prints.")


@dataclass(frozen=True)
class Call:
    """A request from a known user."""

    database: Database
    actor: Actor


def permitted(action: Action) -> Any:
    """A dependency that refuses before anything is read. The action itself checks again."""

    def call(
        request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
    ) -> Call:
        database = request.app.state.database
        actor = authenticate(database, bearer.credentials if bearer else None, "api")
        actor.require(action)
        return Call(database, actor)

    return Depends(call)


Reader = Annotated[Call, permitted(Action.READ)]


class Body(BaseModel):
    """A mistyped field is an error, not a default."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _whole_characters(cls, body: Any) -> Any:
        """JSON can spell half a character, which nothing could store."""
        json.dumps(body, ensure_ascii=False, default=str).encode()
        return body


class Page(BaseModel):
    """Part of a list. `next_offset` is null on the last page."""

    items: list[Document]
    next_offset: int | None


@dataclass(frozen=True)
class Paging:
    """Which part of a list is wanted."""

    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0

    def of(self, fetch: Callable[..., list[Document]], *arguments: Any, **filters: Any) -> Page:
        """One more item is fetched, to learn whether there is a next page."""
        items = fetch(*arguments, **filters, limit=self.limit + 1, offset=self.offset)
        more = len(items) > self.limit
        return Page(
            items=items[: self.limit], next_offset=self.offset + self.limit if more else None
        )


Paged = Annotated[Paging, Depends()]
