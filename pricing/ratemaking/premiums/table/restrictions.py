"""What [table] asks of each factor, in terms of the portfolio's own levels."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats, sum_by
from pricing.portfolio.classes import level_key
from pricing.portfolio.levels import MISSING, Coded
from pricing.portfolio.scales import Scale
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.spec.sections import Spec
from pricing.spec.tariff import TableSpec


@dataclass(frozen=True)
class TableFactor:
    """`fixed` is by level, and has the base at 1. `direction` is 1, −1, or 0 for any shape.

    `selected` is by level too. `groups` are the levels that stand for several of a policy's.
    """

    column: Coded
    scale: Scale | None
    exposure: Floats
    base: int
    fixed: dict[int, float]
    direction: int
    selected: dict[int, float] = field(default_factory=dict)
    groups: dict[str, list[str]] = field(default_factory=dict)

    @property
    def restricted(self) -> bool:
        """Whether an interaction could undo what was asked of it."""
        return bool(self.direction) or len(self.fixed) > 1

    @property
    def in_order(self) -> list[int]:
        """The levels that a direction applies to."""
        return [at for at, level in enumerate(self.column.levels) if level != MISSING]


def table_factors(spec: Spec, encoding: Encoding, figures: ClassFigures) -> dict[str, TableFactor]:
    """The factors, and the numeric terms in bands. Contradictions are refused here."""
    if (table := spec.table) is None:
        return {}
    scales, columns = encoding.scales_of(spec.model), dict(figures.classes.factors)
    for name, values in figures.classes.numeric.items():
        columns[name] = Coded(
            scales[name].labels, np.searchsorted(scales[name].cuts, values, "right")
        )
    factors = {}
    for name, column in columns.items():
        scale = scales.get(name)
        if name in figures.classes.factors:
            exposure = figures.level_exposure(name)
        else:
            exposure = sum_by(column.codes, figures.exposure, len(column.levels))
        base = int(np.round(exposure / exposure.sum(), 12).argmax())
        if name in spec.model.base:
            base = find_level(f"model.base: '{name}'", spec.model.base[name], column.levels, scale)
        direction = (name in table.increasing) - (name in table.decreasing)
        fixed = _fixed(table, name, column.levels, scale, base)
        selected = _selected(table, name, column.levels, scale)
        groups = spec.model.groups.get(name, {})
        factors[name] = TableFactor(
            column, scale, exposure, base, fixed, direction, selected, groups
        )
        _require_room(name, factors[name])
    return factors


def find_level(key: str, chosen: str, levels: list[str], scale: Scale | None) -> int:
    """The place of a level that a spec's `key` names. A band may be named by any number in it."""
    known = [level_key(level) for level in levels]
    if scale and scale.labels and level_key(chosen) not in known:
        with suppress(ValueError):
            if math.isfinite(number := float(chosen)):
                chosen = scale.labels[int(np.searchsorted(scale.cuts, number, "right"))]
    if level_key(chosen) not in known:
        raise InputError(f"{key} has no level '{chosen}'. {suggestion(chosen, levels)}")
    return known.index(level_key(chosen))


def _fixed(
    table: TableSpec, name: str, levels: list[str], scale: Scale | None, base: int
) -> dict[int, float]:
    fixed = {base: 1.0}
    for level, relativity in table.fixed.get(name, {}).items():
        at = find_level(f"table.fixed: '{name}'", level, levels, scale)
        if fixed.setdefault(at, relativity) == relativity:
            continue
        if at == base:
            raise InputError(
                f"table.fixed gives '{name}' = {levels[at]} the relativity {relativity:g}, but "
                "that is the base level, which is 1. Name another base in model.base"
            )
        raise InputError(f"table.fixed gives '{name}' = {levels[at]} two relativities")
    return fixed


def _selected(
    table: TableSpec, name: str, levels: list[str], scale: Scale | None
) -> dict[int, float]:
    fixed = [
        find_level(f"table.fixed: '{name}'", x, levels, scale) for x in table.fixed.get(name, {})
    ]
    selected: dict[int, float] = {}
    for level, relativity in table.selected.get(name, {}).items():
        at = find_level(f"table.selected: '{name}'", level, levels, scale)
        if at in fixed:
            raise InputError(
                f"table.fixed and table.selected both set '{name}' = {levels[at]}; keep one"
            )
        if selected.setdefault(at, relativity) != relativity:
            raise InputError(f"table.selected gives '{name}' = {levels[at]} two relativities")
    return selected


def _require_room(name: str, factor: TableFactor) -> None:
    def described(at: int) -> str:
        level = factor.column.levels[at]
        return (
            f"{level} is the base, 1" if at == factor.base else f"{level} is {factor.fixed[at]:g}"
        )

    for earlier, later in pairwise(at for at in factor.in_order if at in factor.fixed):
        if factor.direction * (factor.fixed[later] - factor.fixed[earlier]) < 0:
            key = "increasing" if factor.direction > 0 else "decreasing"
            raise InputError(
                f"table.fixed and table.{key} contradict each other on '{name}': "
                f"{described(earlier)}, and {described(later)}"
            )
