"""Long lists, a part at a time, for the API and the pages alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Query

from pricing.records import Record

T = TypeVar("T")

Offset = Annotated[int, Query(ge=0, lt=2**31)]


@dataclass(frozen=True)
class Page(Record, Generic[T]):
    """Part of a list."""

    items: list[T]
    next_offset: int | None
    """Null on the last page."""


@dataclass(frozen=True)
class Paging:
    """Which part of a list is wanted."""

    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    offset: Offset = 0

    def of(self, fetch: Callable[..., list[T]], *arguments: Any, **filters: Any) -> Page[T]:
        """One more is fetched than is wanted, to learn if there is a next page."""
        items = fetch(*arguments, **filters, limit=self.limit + 1, offset=self.offset)
        more = len(items) > self.limit
        return Page(items[: self.limit], self.offset + self.limit if more else None)
