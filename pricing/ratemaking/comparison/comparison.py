"""The last step: compare the methods, and recommend one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.comparison import gini_matrix as gini
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, LorenzCurves
from pricing.ratemaking.comparison.holdout import FoldScore
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import CURRENT


@dataclass(frozen=True)
class Recommendation:
    """`evidence` is "holdout" or "in_sample". `tied` cannot be told apart from `method`."""

    method: str
    evidence: str
    tied: list[str]
    message: str


@dataclass(frozen=True)
class Comparison:
    """The methods against each other, and each class's figures that loadings are measured from."""

    claim_probability: Floats
    pure_premium: Floats
    in_sample: GiniMatrix
    holdout: GiniMatrix | None
    lorenz: LorenzCurves
    recommendation: Recommendation
    notices: list[Notice]


def compare(
    experience: Experience,
    risks: Risks,
    total: float,
    allocations: Mapping[str, Allocation],
    folds: Sequence[FoldScore],
) -> Comparison:
    """A run in which no method has premiums fails here."""
    premiums = {name: a.premiums for name, a in allocations.items() if a.premiums is not None}
    if not premiums:
        name, first = next(iter(allocations.items()))
        raise FitError(f"no method could price the portfolio. {name}: {first.summary['reason']}")
    groups, classes = experience.groups, experience.classes.size
    in_sample = gini.gini_matrix(groups, classes, premiums)
    holdout, notices = _holdout(list(in_sample), folds)
    pure_total = float(experience.weights @ risks.pure_premium)
    if total < pure_total * (1 - 1e-9):
        message = (
            f"The total of {total:,.2f} is below the pure premium of {pure_total:,.2f}, so "
            "loadings are negative."
        )
        notices.insert(0, Notice("negative-loading", message, 1, pure_total - total))
    return Comparison(
        risks.claim_probability,
        risks.pure_premium,
        in_sample,
        holdout,
        gini.lorenz_curves(groups, classes, premiums),
        _recommend(holdout or in_sample, "holdout" if holdout else "in_sample"),
        notices,
    )


def _holdout(
    methods: list[str], folds: Sequence[FoldScore]
) -> tuple[GiniMatrix | None, list[Notice]]:
    reasons = {
        name: why for fold in folds for name, why in fold.failures.items() if name in methods
    }
    scored = [name for name in methods if name not in reasons]
    if not folds:
        return None, []
    if not set(scored) - {CURRENT}:
        message = f"There is no hold-out comparison. In a fold, {next(iter(reasons.values()))}."
        return None, [Notice("holdout-failed", message)]
    notices = [
        Notice("holdout-failed", f"{name} is out of the hold-out comparison. In a fold, {reason}.")
        for name, reason in reasons.items()
    ]
    return gini.average([fold.gini for fold in folds], scored), notices


def _recommend(matrix: GiniMatrix, evidence: str) -> Recommendation:
    choice, worst = gini.min_max_choice(matrix), gini.worst_cases(matrix)
    if choice.method not in worst:
        return Recommendation(choice.method, evidence, [], f"{choice.method} has no rival here.")
    found, where = worst[choice.method][1], "held out" if evidence == "holdout" else "in sample"
    message = (
        f"{choice.method} has the lowest worst-case Gini index {where}: {found.index:.2f}, with a "
        f"standard error of {found.standard_error:.2f}."
    )
    if choice.tied:
        message += f" It cannot be told apart from {', '.join(choice.tied)}."
    if CURRENT in worst and worst[CURRENT][1].index < found.index:
        message += f" The current premiums do better still: {worst[CURRENT][1].index:.2f}."
    if evidence == "in_sample":
        message += " In-sample indices favour the GLM methods."
    return Recommendation(choice.method, evidence, choice.tied, message)
