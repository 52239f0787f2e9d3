"""The steps that a spec asks for, and which of them each one needs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pricing.errors import naming_cover
from pricing.estimators.arrays import Ints
from pricing.notices import Notice, of_cover
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.comparison.held_out.scoring import fold_names
from pricing.ratemaking.experience.covers import whole_experience, without_cover_keys
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.flat import FlatExperience
from pricing.ratemaking.experience.magnitudes import magnitude_notices
from pricing.ratemaking.experience.whole import WholeExperience, modelled_covers
from pricing.ratemaking.models.registry import GLM, MODELS
from pricing.ratemaking.premiums.methods import models_needed, models_of, resolve_methods
from pricing.ratemaking.premiums.reach import needs_total
from pricing.ratemaking.premiums.summing import cover_method, whole_methods
from pricing.ratemaking.premiums.table.restrictions import table_factors
from pricing.ratemaking.steps import (
    COMPARISON,
    TOTAL,
    AllocationStep,
    AnyStep,
    FitStep,
    FoldStep,
    Outputs,
    ReplicatesStep,
    SaleStep,
    ScoreStep,
    Step,
)
from pricing.ratemaking.totals.blocks import block_count
from pricing.spec.sections import Spec

# About a tenth of a second of resampling; less would be all overhead.
_DRAWS_A_STEP = 25_000_000
_MOST_SIMULATION_STEPS = 400


def build_experience(
    portfolio: Portfolio, spec: Spec, rows: Ints | None = None, kind: type[Experience] = Experience
) -> Experience:
    """What every step works on. `rows` numbers the policies as their source does."""
    if not spec.covers:
        return kind.of(portfolio, spec, rows)
    specs = {}
    for name, own in spec.by_cover.items():
        with naming_cover(name):
            specs[name] = resolve_methods(own)
    return whole_experience(portfolio, spec, specs, portfolio.position if rows is None else rows)


def check(experience: Experience) -> list[Notice]:
    """Refuse what no step could do, before any is done, and warn of each rule that was applied."""
    spec, notices = experience.spec, []
    if isinstance(experience, WholeExperience):
        notices += magnitude_notices(replace(experience, spec=without_cover_keys(spec)))
    for name, cover in modelled_covers(experience).items():
        with naming_cover(name):
            own = _check_cover(cover, alone=not name)
            notices += of_cover(name, [notice for notice in own if notice not in notices])
    if spec.commercial and spec.commercial.caps and experience.groups.current_premium is None:
        message = (
            "commercial.max_rise and max_fall cap nothing, because the spec names no "
            f"data.current_premium{' for the whole policy or for every cover' * bool(spec.covers)}."
        )
        notices.append(Notice("unused-caps", message))
    return notices


def _check_cover(experience: Experience, alone: bool) -> list[Notice]:
    spec, notices = experience.spec, experience.check()
    # A total that is given is that of all the covers, and is judged against their claims.
    own = spec.total if alone else spec.total.model_copy(update={"amount": None, "book": None})
    judged = (
        experience if alone else replace(experience, spec=spec.model_copy(update={"total": own}))
    )
    notices += [] if isinstance(experience, FlatExperience) else magnitude_notices(judged)
    table_factors(spec, experience.encoding, experience.figures)  # It refuses contradictions.
    return notices


def plan(experience: Experience) -> dict[AnyStep, Sequence[AnyStep]]:
    """Each step with the steps that it needs, in an order in which they can run."""
    before: dict[AnyStep, Sequence[AnyStep]] = {}
    after: dict[AnyStep, Sequence[AnyStep]] = {}
    for_total: list[AnyStep] = []
    spec = experience.spec
    if resamples_whole := bool(spec.covers) and spec.total.method == "bootstrap":
        for_total += map(ReplicatesStep, _block_ranges(spec, int(experience.claimed.sum())))
        before |= dict.fromkeys(for_total, ())
    # The covers meet in the one total.
    for name, cover in modelled_covers(experience).items():
        steps = before
        for step, needs in _cover_plan(cover, simulates=not resamples_whole).items():
            own = [need if need == TOTAL else replace(need, cover=name) for need in needs]
            if step == TOTAL:
                own += [FitStep(model, name) for model in GLM if name and not resamples_whole]
                steps, for_total = after, [*dict.fromkeys(for_total + own)]
            else:
                steps[replace(step, cover=name)] = own
    steps = before | {TOTAL: for_total} | after
    return (
        steps | _whole_plan(experience, after) if isinstance(experience, WholeExperience) else steps
    )


def _whole_plan(
    whole: WholeExperience, covers: dict[AnyStep, Sequence[AnyStep]]
) -> dict[AnyStep, Sequence[AnyStep]]:
    """Summing the covers' premiums, and selling the sum."""
    steps: dict[AnyStep, Sequence[AnyStep]] = {}
    for method in whole_methods(whole):
        parts = [AllocationStep(cover_method(x.spec, method), n) for n, x in whole.covers.items()]
        needs = list(dict.fromkeys(need for part in parts for need in (part, *covers[part])))
        steps[AllocationStep(method)] = needs
        if whole.spec.commercial:
            steps[SaleStep(method)] = [AllocationStep(method), *needs]
    summed = dict.fromkeys([*steps, *(need for needs in steps.values() for need in needs)])
    return steps | {COMPARISON: [*summed, *(replace(COMPARISON, cover=x) for x in whole.covers)]}


def _cover_plan(experience: Experience, simulates: bool) -> dict[AnyStep, Sequence[AnyStep]]:
    spec, claimants, models = (
        experience.spec,
        len(experience.claim_amounts),
        models_needed(experience),
    )
    glm = [FitStep(name) for name in GLM]
    steps: dict[AnyStep, Sequence[AnyStep]] = {
        FitStep(name): [FitStep(other) for other in MODELS[name].needs(experience)]
        for name in models
    }
    simulations = [ReplicatesStep(blocks) for blocks in _block_ranges(spec, claimants) if simulates]
    steps |= {step: glm if spec.total.method == "parametric" else [] for step in simulations}
    steps[TOTAL] = simulations or (
        glm if spec.total.method in ("standard-formula", "forecast") else []
    )
    for fit in [FitStep(name) for name in models if needs_total(name, spec)]:
        steps[fit] = list(dict.fromkeys([TOTAL, *glm, *steps.pop(fit)]))
    folds = [FoldStep(name) for name in fold_names(experience)]
    steps |= {step: [TOTAL, *glm] for step in folds}
    allocations = [AllocationStep(method) for method in spec.pricing.methods]
    for step in allocations:
        steps[step] = [TOTAL, *(FitStep(name) for name in models_of(step.name, spec))]
    sales = {SaleStep(x.name): [x, *steps[x]] for x in allocations if spec.commercial}
    steps.update(sales.items())
    scores = {ScoreStep(fold.name): [fold] for fold in folds}
    steps.update(scores.items())
    steps[COMPARISON] = [TOTAL, *map(FitStep, models), *allocations, *sales, *scores]
    return steps


def perform_all(experience: Experience) -> Outputs:
    """Every step's output, one after another in this process."""
    outputs = Outputs()
    steps: list[Step[Any]] = list(plan(experience))
    for step in steps:
        outputs[step] = step.run(experience, outputs)
    return outputs


def _block_ranges(spec: Spec, claimants: int) -> list[str]:
    if not spec.total.simulated:
        return []
    blocks = block_count(spec.total)
    work = spec.total.replicates * claimants * (10 if spec.total.method == "parametric" else 1)
    wanted = blocks if spec.total.refit else max(math.ceil(work / _DRAWS_A_STEP), 2)
    size = math.ceil(blocks / min(wanted, _MOST_SIMULATION_STEPS))
    return [f"{start + 1}-{min(start + size, blocks)}" for start in range(0, blocks, size)]
