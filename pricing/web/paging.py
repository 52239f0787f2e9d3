"""Long lists, a part at a time, for the API and the pages alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Query

Offset = Annotated[int, Query(ge=0, lt=2**31)]


@dataclass(frozen=True)
class Paging:
    """Which part of a list is wanted."""

    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    offset: Offset = 0

    def of(
        self, fetch: Callable[..., list[Any]], *arguments: Any, **filters: Any
    ) -> dict[str, Any]:
        """The `items`, and the `next_offset`. One more is fetched, to learn if there is one."""
        items = fetch(*arguments, **filters, limit=self.limit + 1, offset=self.offset)
        more = len(items) > self.limit
        return {
            "items": items[: self.limit],
            "next_offset": self.offset + self.limit if more else None,
        }
