"""What a section of the paper is made of. A plain string is a paragraph."""

from collections.abc import Iterable
from dataclasses import dataclass

from pricing.reporting.drawing import Chart
from pricing.reporting.listings.listing import Listing
from pricing.reporting.listings.warnings import Warnings


@dataclass(frozen=True)
class Note:
    """Small print, on how to read what stands beside it."""

    text: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section, with a `remark` in small print after it."""

    text: str
    remark: str = ""


@dataclass(frozen=True)
class WarningList:
    """A run's warnings, as far as they concern a method."""

    warnings: Warnings
    method: str


@dataclass(frozen=True)
class Group:
    """Blocks that a CSS class lays out together. With a `summary`, a screen folds them away."""

    style: str
    blocks: "list[Block]"
    summary: str = ""


# None is left out, so a function that has nothing to show can be yielded as it is.
Block = str | Note | Heading | Listing | Chart | WarningList | Group | None
Blocks = Iterable[Block]


def side_by_side(*blocks: Block) -> Group:
    """Two to a row."""
    return Group("pair", list(blocks))


def together(*blocks: Block) -> Group:
    """Kept on one printed page."""
    return Group("term", list(blocks))


def on_screen(summary: str, *blocks: Block) -> Group:
    """Folded away on a screen, and not printed."""
    return Group("screen-only", list(blocks), summary)
