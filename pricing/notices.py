"""Warnings that are kept with a portfolio or a run."""

from dataclasses import dataclass, field

EXAMPLE_ROWS = 10


@dataclass(frozen=True)
class Notice:
    """A warning, with how many things it concerns, their claim amount and example rows."""

    code: str
    message: str
    count: int | None = None
    amount: float | None = None
    rows: list[int] = field(default_factory=list)


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """'1 policy', '2,340 policies'."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def listed(names: list[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
