"""A table of text, which the terminal and the pages both know how to show."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

NOTHING = "–"


@dataclass(frozen=True)
class Listing:
    """The first `labels` columns are text and the others figures. `marked` rows stand out.

    `shares`, one for each row, are drawn as bars where bars can be drawn.
    """

    title: str
    headings: list[str]
    rows: list[list[str]]
    labels: int = 1
    note: str = ""
    marked: list[int] = field(default_factory=list)
    shares: list[float] = field(default_factory=list)


def figure(value: Any, layout: str = ",.2f") -> str:
    """A number in a layout, with no minus on a zero; a dash if there is none."""
    if value is None:
        return NOTHING
    sign = "+" * layout.startswith("+")
    return format(value, layout if layout == "," else f"{sign}z{layout.removeprefix(sign)}")


def moment(time: datetime | str | None) -> str:
    """A time, or its ISO text, to the minute."""
    if time is None:
        return NOTHING
    text = time if isinstance(time, str) else time.isoformat()
    zone = " UTC" if text.endswith("+00:00") else f" {text[-6:]}"
    return text[:16].replace("T", " ") + zone


def facts(title: str, pairs: Iterable[tuple[str, Any]]) -> Listing:
    """Names and values, with no headings."""
    rows = [[name, NOTHING if value is None else str(value)] for name, value in pairs]
    return Listing(title, [], rows, labels=2)
