"""The last step: compare the methods, and recommend one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NotRequired, TypedDict

from pricing.errors import FitError
from pricing.notices import Notice
from pricing.ratemaking.comparison import gini_matrix as gini
from pricing.ratemaking.comparison.book import BookSummary, book_summary, current_impacts
from pricing.ratemaking.comparison.calibration import Calibration, calibrate, modelled_claims
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.comparison.digest import Digest, digest
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, LorenzCurves
from pricing.ratemaking.comparison.held_out.scoring import LATEST, FoldScore, at_their_years
from pricing.ratemaking.comparison.held_out.summary import (
    HeldOut,
    flat_notices,
    holdout_matrix,
    summarise,
)
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.comparison.leading import leading_method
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


class Diagnostics(TypedDict):
    """What a run keeps of its fit. Runs of version 0.1.0 have none."""

    calibration: Calibration
    held_out: HeldOut | None
    digest: Digest
    book: BookSummary
    current_impacts: dict[str, Impact]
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
    scores: Mapping[str, FoldScore],
) -> Comparison:
    """A run in which no method has premiums fails here."""
    prices = {name: a.class_prices(name, risks) for name, a in allocations.items() if a.succeeded}
    if not prices:
        name, first = next(iter(allocations.items()))
        raise FitError(f"no method could price the portfolio. {name}: {first.summary['reason']}")
    table = ClassTable(experience.figures, ExpectedLosses.of(risks), prices)
    premiums = table.premiums
    groups, classes = at_their_years(experience.groups, risks.models), experience.classes.size
    folds = [score for name, score in scores.items() if name != LATEST]
    in_sample, curves = gini.indices_and_curves(groups, classes, premiums)
    holdout, notices = holdout_matrix(list(in_sample), folds)
    pure_total = float(experience.weights @ risks.pure_premium)
    pure_total *= 1 - experience.recoveries / float(experience.claim_amounts.sum())
    if total < pure_total * (1 - 1e-9):
        net = " net of recoveries" * bool(experience.recoveries)
        message = (
            f"The total of {total:,.2f} is below the pure premium{net} of {pure_total:,.2f}, so "
            "loadings are negative."
        )
        notices.insert(0, Notice("negative-loading", message, 1, pure_total - total))
    calibration, miscalibrated = calibrate(experience, risks)
    years, odd_years = review_years(experience, {WHOLE: risks}, premiums)
    rated = allocations[TABLE].table if TABLE in allocations else None
    scored = [fold.selections for fold in folds] if TABLE in (holdout or {}) else []
    recommendation, held_out = _recommend(in_sample, holdout), None
    if holdout:
        held_out, untested = summarise(experience, [*holdout], folds, scores.get(LATEST))
        leading = leading_method(holdout, recommendation.method)
        notices += flat_notices(experience, held_out, leading) + untested
    return Comparison(
        in_sample,
        holdout,
        curves,
        recommendation,
        odd_years + miscalibrated + notices,
        {
            "calibration": calibration,
            "held_out": held_out,
            "digest": digest(
                table,
                risks.pure_premium,
                modelled_claims(experience),
                fitted_rates(experience, risks),
            ),
            "book": book_summary(experience, risks.pure_premium, sales, premiums),
            "current_impacts": current_impacts(experience, sales, premiums),
            "stand_ins": stand_ins(experience.figures, experience.spec),
            "years": years,
            "selections": selection_costs(experience, rated, scored) if rated else [],
        },
        table.expected,
    )


def _recommend(in_sample: GiniMatrix, holdout: GiniMatrix | None) -> Recommendation:
    matrix, evidence = (holdout, "holdout") if holdout else (in_sample, "in_sample")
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
        if holdout:
            message += " That is no fair test if they were fitted to these claims."
    if evidence == "in_sample":
        message += " In-sample indices favour the GLM methods."
    return Recommendation(choice.method, evidence, choice.tied, message)
