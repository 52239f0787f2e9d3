"""Rating tables."""

from typing import Literal

from pricing.web.api.shapes.common import ABSENT, Shape


class TableRow(Shape):
    """A banded factor's `bounds` are from and below; null is an open end.

    `previous` is the relativity of table.previous on this table's base level, and null for a new
    level. `fitted` is that before table.selected and table.max_move.
    """

    levels: dict[str, str]
    bounds: dict[str, list[float | None]] = ABSENT
    relativity: float
    exposure: float
    previous: float | None = ABSENT
    fitted: float = ABSENT


class TableTerm(Shape):
    """`average` is the relativity of an unknown level, where the spec allows one."""

    factors: list[str]
    average: float
    rows: list[TableRow]
    reason: str = ABSENT


class CommercialTerms(Shape):
    """The keys of [commercial], and the `scale` that multiplies each risk premium.

    `rounding` is "nearest" for a tariff from before 0.3.0, whose rounding may pass a limit.
    """

    fee: float
    claims_handling: float
    commission: float
    expenses: float
    profit: float
    minimum: float
    max_rise: float | None
    max_fall: float | None
    max_scale: float | None
    renewal_ceiling: bool
    round: float
    renewal_column: str | None
    scale: float
    rounding: Literal["within-limits", "nearest"]


class Relativities(Shape):
    """A base rate, and the terms that multiply it."""

    base: float
    terms: list[TableTerm]


class CoverTable(Relativities):
    """One cover's table, whose fields are as in a table without covers.

    `held` is the column that says who holds it; null if everyone does. A renewal's current premium
    is the sum of each held cover's `renewal_column`, unless `commercial` names one for the whole.
    """

    held: str | None
    renewal_column: str | None
    unknown: Literal["error", "average"]
    plausible: dict[str, list[float]]
    units: dict[str, str | list[float]] = ABSENT
    groups: dict[str, dict[str, list[str]]] = ABSENT


class RatingTable(Shape):
    """A premium is the `base` times one relativity of each term.

    `groups` has, by factor, the levels that stand for several of a policy's. `unknown` is the rule
    for a level that is not listed. By column, `missing` has what stands for an empty cell, and
    `plausible` the least and greatest number that a quote does not flag. A table that was submitted
    has a `tariff_hash`. With `covers`, each has its own table, and a premium is the sum over those
    that are held.
    """

    run: int
    name: str
    version: int
    tariff_hash: str = ABSENT
    unknown: Literal["error", "average"] = ABSENT
    missing: dict[str, list[str]]
    plausible: dict[str, list[float]] = ABSENT
    units: dict[str, str | list[float]] = ABSENT
    base: float = ABSENT
    terms: list[TableTerm] = ABSENT
    covers: dict[str, CoverTable] = ABSENT
    groups: dict[str, dict[str, list[str]]] = ABSENT
    commercial: CommercialTerms = ABSENT
