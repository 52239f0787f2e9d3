"""Which steps of one spec find exactly what they found under another, on the same portfolio.

Each kind of step lists the keys that it does not read. Any other difference has it done again, so
a new key is safe until it is listed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import assert_never

from pricing.ratemaking.models.severity.log_severity import PER
from pricing.ratemaking.models.severity.tail_groups import TAIL_CTE, TAIL_VAR
from pricing.ratemaking.premiums.methods import TABLE, models_of
from pricing.ratemaking.previous.table import PreviousTable
from pricing.ratemaking.steps import (
    COMPARISON,
    AllocationStep,
    AnyStep,
    ComparisonStep,
    FitStep,
    FoldStep,
    ReplicatesStep,
    SaleStep,
    ScoreStep,
    TotalStep,
)
from pricing.records import Document
from pricing.spec.covers import WHOLE
from pricing.spec.data import SAVING_KEYS
from pricing.spec.sections import Spec

Plan = Mapping[AnyStep, Sequence[AnyStep]]

# The portfolio's hash stands for the data, and each cover's own spec for [covers].
_NEVER_READ = {"name", "title", "covers"} | {
    f"data.{key}" for key in ("policies", "claims", "portfolio", "currency", *SAVING_KEYS)
}
_BESIDE_A_METHOD = {"table", "commercial", "compare", "pricing.methods"}
_BESIDE_A_MODEL = _BESIDE_A_METHOD | {
    *("pricing.parameters", "pricing.floor", "pricing.qpp_level"),
    *("total.level", "total.amount", "total.sigma", "total.cost_of_capital"),
}


@dataclass(frozen=True)
class RunInputs:
    """All that a run's steps read besides the portfolio. Both are by cover, with the whole's."""

    specs: Mapping[str, Spec]
    previous: Mapping[str, PreviousTable]

    def read_by(self, step: AnyStep) -> list[object]:
        """What a step may read of them. A step on whole policies may read every cover's."""
        unread = _NEVER_READ | _unread(step)
        return [
            (cover, _without(spec, unread), "table" in unread or self.previous.get(cover))
            for cover, spec in self.specs.items()
            if step.cover in (WHOLE, cover)
        ]

    def models(self, cover: str) -> set[str]:
        """Those that a cover's methods are made from."""
        spec = self.specs[cover]
        return {name for method in spec.pricing.methods for name in models_of(method, spec)}


def unchanged_steps(plan: Plan, inputs: RunInputs, done: Plan, earlier: RunInputs) -> list[AnyStep]:
    """The steps of a plan whose outputs can be taken from the `done` steps of an earlier run.

    The last step is never among them: it is what ends a run.
    """
    kept: dict[AnyStep, None] = {}
    for step, needs in plan.items():
        if step == COMPARISON or step not in done or set(needs) != set(done[step]):
            continue
        if isinstance(step, FoldStep) and inputs.models(step.cover) - earlier.models(step.cover):
            continue
        if kept.keys() >= set(needs) and inputs.read_by(step) == earlier.read_by(step):
            kept[step] = None
    return list(kept)


def _unread(step: AnyStep) -> set[str]:
    """Sections and keys. What the steps that it needs read is their own concern."""
    match step:
        case FitStep():
            tail = set() if step.name in (TAIL_VAR.name, TAIL_CTE.name) else {"tail"}
            # The floor bears on whether a basis can reach the total.
            floor = {"pricing.floor"} if step.name == PER.name else set()
            return (_BESIDE_A_MODEL - floor) | tail | {"total.replicates"}
        case ReplicatesStep():
            return _BESIDE_A_MODEL | {"tail"}
        case TotalStep():
            return _BESIDE_A_METHOD | {"tail", "pricing"}
        case AllocationStep():
            return _BESIDE_A_METHOD - ({"table"} if step.name == TABLE else set())
        case SaleStep():
            return _BESIDE_A_METHOD - {"commercial"}
        case FoldStep():
            return _BESIDE_A_METHOD - {"compare"}
        case ScoreStep() | ComparisonStep():
            return {"commercial"}
    assert_never(step)


def _without(spec: Spec, unread: set[str]) -> Document:
    return {
        title: {key: value for key, value in keys.items() if f"{title}.{key}" not in unread}
        for title, keys in spec.stored().items()
        if title not in unread
    }
