"""A table of text, which the terminal and the pages both know how to show."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from math import floor, log10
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
    """A number in a layout; a dash if there is none.

    A zero has no sign. A small change takes one more digit, so that a fall never reads as a rise.
    """
    if value is None:
        return NOTHING
    if layout == ",":
        return format(value, layout)
    plain = layout.removeprefix("+")
    layouts = [plain]
    if plain != layout and plain.endswith("%"):
        layouts.append(re.sub(r"\d+", lambda digits: str(int(digits[0]) + 1), plain))
    for each in layouts:
        if format(value, each).strip("-0.,%"):
            return format(value, "+" * (plain != layout) + each)
    return format(0, plain)


def rate(value: float, decimals: int = 2) -> str:
    """A base rate. One for a unit of a sum insured is tiny, and keeps four digits."""
    return figure(
        value, f",.{max(decimals, 3 - floor(log10(value))) if 0 < value < 10 else decimals}f"
    )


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
