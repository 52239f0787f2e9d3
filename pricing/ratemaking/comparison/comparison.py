"""The last step: compare the methods, and recommend one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict

from pricing.errors import FitError
from pricing.notices import Notice
from pricing.ratemaking.comparison import gini_matrix as gini
from pricing.ratemaking.comparison.book import Book, book_summary, current_impacts
from pricing.ratemaking.comparison.calibration import Calibration, calibrate, modelled_claims
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.comparison.deviance import Deviance
from pricing.ratemaking.comparison.digest import Digest, digest
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, LorenzCurves
from pricing.ratemaking.comparison.holdout import FoldScore
from pricing.ratemaking.comparison.lift import Lift, added
from pricing.ratemaking.comparison.selection_costs import SelectionCost, selection_costs
from pricing.ratemaking.comparison.stand_ins import StandIns, stand_ins
from pricing.ratemaking.comparison.years.review import YearsReview, review_years
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.restating import fitted_rates
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import CURRENT, TABLE
from pricing.ratemaking.premiums.sale import Sale
from pricing.spec.covers import WHOLE


@dataclass(frozen=True)
class Recommendation:
    """`evidence` is "holdout" or "in_sample". `tied` cannot be told apart from `method`."""

    method: str
    evidence: str
    tied: list[str]
    message: str


class HeldOut(TypedDict):
    """Sums over the test folds."""

    deviance: dict[str, Deviance]
    lift: dict[str, Lift]


class Diagnostics(TypedDict):
    """What a run keeps of its fit. Runs of version 0.1.0 have none."""

    calibration: Calibration
    held_out: HeldOut | None
    digest: Digest
    book: Book
    current_impacts: dict[str, dict[str, Any]]
    stand_ins: NotRequired[dict[str, StandIns]]
    years: NotRequired[YearsReview | None]
    selections: NotRequired[list[SelectionCost]]


@dataclass(frozen=True)
class Comparison:
    """The methods against each other. `expected` is left out when this is read back."""

    in_sample: GiniMatrix
    holdout: GiniMatrix | None
    lorenz: LorenzCurves
    recommendation: Recommendation
    notices: list[Notice]
    diagnostics: Diagnostics | None
    expected: ExpectedLosses | None = None


def compare(
    experience: Experience,
    risks: Risks,
    total: float,
    allocations: Mapping[str, Allocation],
    sales: Mapping[str, Sale],
    folds: Sequence[FoldScore],
) -> Comparison:
    """A run in which no method has premiums fails here."""
    prices = {name: a.class_prices(name, risks) for name, a in allocations.items() if a.succeeded}
    if not prices:
        name, first = next(iter(allocations.items()))
        raise FitError(f"no method could price the portfolio. {name}: {first.summary['reason']}")
    table = ClassTable(experience.figures, ExpectedLosses.of(risks), prices)
    premiums = table.premiums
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
    calibration, miscalibrated = calibrate(experience, risks)
    years, odd_years = review_years(experience, {WHOLE: risks}, premiums)
    rated = allocations[TABLE].table if TABLE in allocations else None
    scored = [fold.selections for fold in folds] if TABLE in (holdout or {}) else []
    return Comparison(
        in_sample,
        holdout,
        gini.lorenz_curves(groups, classes, premiums),
        _recommend(holdout or in_sample, "holdout" if holdout else "in_sample"),
        odd_years + miscalibrated + notices,
        {
            "calibration": calibration,
            "held_out": _summed(folds) if holdout else None,
            "digest": digest(table, fitted_rates(experience, risks), modelled_claims(experience)),
            "book": book_summary(experience, risks.pure_premium, sales, premiums),
            "current_impacts": current_impacts(experience, sales, premiums),
            "stand_ins": stand_ins(experience.figures, experience.spec),
            "years": years,
            "selections": selection_costs(experience, rated, scored) if rated else [],
        },
        table.expected,
    )


def _summed(folds: Sequence[FoldScore]) -> HeldOut:
    return {
        "deviance": {
            part: {
                "model": sum(fold.deviance[part]["model"] for fold in folds),
                "flat": sum(fold.deviance[part]["flat"] for fold in folds),
            }
            for part in folds[0].deviance
        },
        "lift": added([fold.lift for fold in folds]),
    }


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
