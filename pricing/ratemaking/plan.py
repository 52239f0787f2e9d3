"""The steps that a spec asks for, and which of them each one needs."""

import math
from typing import NamedTuple

from pricing.ratemaking.models.registry import GLM, prerequisites
from pricing.ratemaking.premiums.methods import models_needed, models_of
from pricing.ratemaking.totals.blocks import block_count
from pricing.spec.sections import Spec

# About a tenth of a second of resampling; less would be all overhead.
_DRAWS_A_STEP = 25_000_000
_MOST_SIMULATION_STEPS = 400


class Step(NamedTuple):
    """`kind` is replicates, total, fit, allocation, fold or comparison."""

    kind: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}".strip()


TOTAL, COMPARISON = Step("total"), Step("comparison")


def plan(spec: Spec, claimants: int) -> dict[Step, list[Step]]:
    """Each step with the steps that it needs, in an order in which they can run."""
    glm = [Step("fit", name) for name in GLM]
    steps = {
        Step("fit", name): [Step("fit", other) for other in prerequisites(name, spec)]
        for name in models_needed(spec)
    }
    simulations = [Step("replicates", blocks) for blocks in _block_ranges(spec, claimants)]
    steps |= dict.fromkeys(simulations, glm if spec.total.method == "parametric" else [])
    steps[TOTAL] = simulations or (glm if spec.total.method == "standard-formula" else [])
    folds = [Step("fold", str(fold + 1)) for fold in range(spec.compare.folds)]
    steps |= {step: [TOTAL, *glm] for step in folds}
    allocations = [Step("allocation", method) for method in spec.pricing.methods]
    for step in allocations:
        steps[step] = [TOTAL, *(Step("fit", name) for name in models_of(step.name))]
    steps[COMPARISON] = [TOTAL, *glm, *allocations, *folds]
    return steps


def blocks_of(step: Step) -> range:
    """The blocks of replicates that a step draws."""
    first, last = step.name.split("-")
    return range(int(first) - 1, int(last))


def _block_ranges(spec: Spec, claimants: int) -> list[str]:
    if not spec.total.simulated:
        return []
    blocks = block_count(spec.total)
    work = spec.total.replicates * claimants * (10 if spec.total.method == "parametric" else 1)
    wanted = blocks if spec.total.refit else max(math.ceil(work / _DRAWS_A_STEP), 2)
    size = math.ceil(blocks / min(wanted, _MOST_SIMULATION_STEPS))
    return [f"{start + 1}-{min(start + size, blocks)}" for start in range(0, blocks, size)]
