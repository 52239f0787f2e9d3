"""The links between the parts of a long list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pricing.web.pages.visit import Visit
from pricing.web.paging import Paging

T = TypeVar("T")

_PAGE_SIZE = 50


@dataclass(frozen=True)
class Part(Generic[T]):
    """Some rows, with the links to those before and after them."""

    rows: list[T]
    previous: str | None
    next: str | None


def paged(
    visit: Visit,
    offset: int,
    fetch: Callable[..., list[T]],
    *arguments: Any,
    **filters: Any,
) -> Part[T]:
    """The links keep the page's filters."""
    found = Paging(_PAGE_SIZE, offset).of(fetch, *arguments, **filters)
    return Part(
        found.items,
        visit.link(offset=max(offset - _PAGE_SIZE, 0)) if offset else None,
        visit.link(offset=found.next_offset) if found.next_offset else None,
    )
