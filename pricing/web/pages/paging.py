"""The links between the parts of a long list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pricing.web.pages.visit import Visit
from pricing.web.paging import Paging

_PAGE_SIZE = 50


@dataclass(frozen=True)
class Part:
    """Some rows, with the links to those before and after them."""

    rows: list[dict[str, Any]]
    previous: str | None
    next: str | None


def paged(
    visit: Visit,
    offset: int,
    fetch: Callable[..., list[dict[str, Any]]],
    *arguments: Any,
    **filters: Any,
) -> Part:
    """The links keep the page's filters."""
    found = Paging(_PAGE_SIZE, offset).of(fetch, *arguments, **filters)
    return Part(
        found["items"],
        visit.link(offset=max(offset - _PAGE_SIZE, 0)) if offset else None,
        found["next_offset"] and visit.link(offset=found["next_offset"]),
    )
