"""Values of two runs side by side."""

from typing import Any

from typing_extensions import TypedDict

from pricing.records import documented


@documented
class Change(TypedDict):
    """A value in the earlier run and in the later one."""

    before: Any
    after: Any


@documented
class InputChanges(TypedDict):
    """The spec keys that differ, and the data of both runs."""

    spec: dict[str, Change]
    same_portfolio: bool
    portfolio: dict[str, Change]
