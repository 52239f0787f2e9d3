"""Moving the expectile curve to a basis that can reach the total, where the spec chose none."""

from dataclasses import replace

from pricing.errors import FitError
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Models
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.log_severity import PER
from pricing.ratemaking.premiums.balancing import Balance, TotalTooHighError
from pricing.ratemaking.premiums.principles import TwoStage
from pricing.spec import advice
from pricing.spec.sections import Spec

_UNBOUNDED_BASES = ("tail", ["normal"])
_NO_BASIS = (
    "No expectile curve can collect the total, and unbounded bases were tried too. Expectiles "
    "leave little room for a margin where a class's claims hardly vary in amount. Use evpp, or "
    "check the total."
)


def needs_total(model: str, spec: Spec) -> bool:
    """Whether the model's basis depends on the total. It then needs the GLM too."""
    solved = "tsper" not in spec.pricing.parameters
    return model == PER.name and spec.model.basis == "auto" and solved


def fit_within_reach(experience: Experience, earlier: Models, total: float) -> Fitted[object]:
    """PER on the usual basis, or else on the first unbounded one by which `tsper` can balance."""
    spec, usual = experience.spec, fit_model(PER.name, experience, earlier)
    if usual.predictor is None or not _falls_short(experience, earlier, usual, total):
        return usual
    for basis in _UNBOUNDED_BASES:
        other = spec.model_copy(update={"model": spec.model.model_copy(update={"basis": basis})})
        wider = fit_model(PER.name, replace(experience, spec=other), earlier)
        if wider.predictor is not None and not _falls_short(experience, earlier, wider, total):
            message = (
                f"No expectile curve on the basis {usual.summary['basis']} can collect the total, "
                f"so the basis is {wider.summary['basis']}. The premiums then rest on the curve's "
                f"far end. If a few claims are huge, {advice.on_cap(spec.data.cap)}; to choose the "
                "basis yourself, set model.basis."
            )
            return replace(wider, notices=[Notice("basis-changed", message), *wider.notices])
    return replace(usual, notices=[Notice("no-basis-reaches", _NO_BASIS), *usual.notices])


def _falls_short(
    experience: Experience, earlier: Models, curve: Fitted[object], total: float
) -> bool:
    models = {**earlier, PER.name: curve}
    risks = Risks(experience.classes, experience.design, models, experience.spec.pricing)
    balance = Balance(total, experience.weights * risks.sizes, risks.typical.least_premium)
    principle = TwoStage(PER)
    highest = principle.premiums(risks.typical, principle.trials(risks.typical)[-1])
    try:
        if balance.collected(highest) < total:
            # A curve that turns down again may collect more on the way.
            principle.solve(risks.typical, balance)
    except FitError as error:
        return isinstance(error, TotalTooHighError)
    return False
