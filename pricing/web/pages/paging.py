"""Long lists, a page at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from pricing.web.pages.visit import Visit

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

    def link(to: int) -> str:
        return "?" + urlencode(dict(visit.request.query_params) | {"offset": max(to, 0)})

    rows = fetch(*arguments, **filters, limit=_PAGE_SIZE + 1, offset=offset)
    return Part(
        rows[:_PAGE_SIZE],
        link(offset - _PAGE_SIZE) if offset else None,
        link(offset + _PAGE_SIZE) if len(rows) > _PAGE_SIZE else None,
    )
