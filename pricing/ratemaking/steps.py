"""Performing one step of the plan. A notebook and a worker both come through here."""

from collections.abc import Mapping
from typing import Any

from pricing.ratemaking.comparison.comparison import compare
from pricing.ratemaking.comparison.holdout import score_fold
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.plan import TOTAL, Step, blocks_of, plan
from pricing.ratemaking.premiums.allocation import allocate
from pricing.ratemaking.totals.total import draw_replicates, find_total


def outputs_of(kind: str, outputs: Mapping[Step, Any]) -> dict[str, Any]:
    """The outputs of one kind of step, by name."""
    return {step.name: output for step, output in outputs.items() if step.kind == kind}


def perform_all(experience: Experience) -> dict[Step, Any]:
    """Every step's output, one after another in this process."""
    outputs: dict[Step, Any] = {}
    for step, needs in plan(experience.spec, len(experience.claim_amounts)).items():
        outputs[step] = perform(step, experience, {need: outputs[need] for need in needs})
    return outputs


def perform(step: Step, experience: Experience, inputs: Mapping[Step, Any]) -> Any:
    """The step's output, given the outputs of the steps that it needs."""
    models = outputs_of("fit", inputs)
    if step.kind == "fit":
        return fit_model(step.name, experience, models)
    risks = Risks(experience.classes, experience.design, models, experience.spec.pricing)
    if step.kind == "replicates":
        return draw_replicates(experience, risks, blocks_of(step))
    if step.kind == "total":
        return find_total(experience, risks, list(outputs_of("replicates", inputs).values()))
    total = inputs[TOTAL].amount
    if step.kind == "allocation":
        return allocate(step.name, experience, risks, total)
    if step.kind == "fold":
        return score_fold(int(step.name) - 1, experience, risks.pure_premium, total)
    folds = list(outputs_of("fold", inputs).values())
    return compare(experience, risks, total, outputs_of("allocation", inputs), folds)
