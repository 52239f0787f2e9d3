"""The last step of a run with covers: the book of whole policies, and the method to sell."""

from collections.abc import Mapping

from pricing.errors import FitError
from pricing.ratemaking.comparison import gini_matrix as gini
from pricing.ratemaking.comparison.book import book_summary, current_impacts
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.comparison.comparison import Comparison, Diagnostics, Recommendation
from pricing.ratemaking.comparison.digest import digest
from pricing.ratemaking.comparison.years.review import review_years
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.sale import Sale
from pricing.ratemaking.premiums.summing import cover_method


def compare_whole(
    whole: WholeExperience,
    table: ClassTable,
    allocations: Mapping[str, Allocation],
    sales: Mapping[str, Sale],
    covers: Mapping[str, Comparison],
    risks: Mapping[str, Risks],
) -> Comparison:
    """The Gini indices stay with the covers, whose comparisons are given."""
    if not table.prices:
        name, first = next(iter(allocations.items()))
        raise FitError(f"no method could price every cover. {name}: {first.summary['reason']}")
    assert isinstance(table.expected, ExpectedLosses)
    pure, premiums = table.expected.pure_premium, table.premiums
    own = {name: x.diagnostics for name, x in covers.items() if x.diagnostics}
    fitted = sum(x["calibration"]["fitted"] for x in own.values())
    actual = sum(x["calibration"]["actual"] for x in own.values())
    book = book_summary(whole, pure, sales, premiums)
    book["expected_claims"] = sum(x["book"]["expected_claims"] for x in own.values())
    book["recoveries"] = sum(x["book"].get("recoveries", 0.0) for x in own.values())
    diagnostics: Diagnostics = {
        "calibration": {"fitted": fitted, "actual": actual, "ratio": fitted / actual},
        "held_out": None,
        "digest": digest(table, pure, whole.figures.claim_total),
        "book": book,
        "current_impacts": current_impacts(whole, sales, premiums),
        "years": review_years(whole, risks, premiums)[0],
    }
    weights = {name: x["book"]["expected_claims"] for name, x in own.items()}
    return Comparison(
        {}, None, {}, _recommend(whole, [*premiums], covers, weights), [], diagnostics
    )


def _recommend(
    whole: WholeExperience,
    methods: list[str],
    covers: Mapping[str, Comparison],
    weights: Mapping[str, float],
) -> Recommendation:
    """The method whose worst case is least, on average over the covers that have rivals."""
    worst = {
        name: cases
        for name, found in covers.items()
        if name not in whole.flat and (cases := gini.worst_cases(found.holdout or found.in_sample))
    }
    evidence = "holdout" if worst and all(covers[x].holdout for x in worst) else "in_sample"
    whole_weight, means, errors = sum(weights[name] for name in worst), {}, {}
    for method in methods:
        own = {x: worst[x].get(cover_method(whole.covers[x].spec, method)) for x in worst}
        scored = [(weights[x] / whole_weight, case[1]) for x, case in own.items() if case]
        if scored and len(scored) == len(worst):
            means[method] = sum(share * case.index for share, case in scored)
            errors[method] = (
                sum((share * case.standard_error) ** 2 for share, case in scored) ** 0.5
            )
    if len(means) < 2:
        best = next(iter(means or methods))
        return Recommendation(best, evidence, [], f"{best} has no rival here.")
    best, *others = sorted(means, key=lambda method: round(means[method], 9))
    tied = [method for method in others if means[method] - means[best] <= errors[best]]
    message = (
        f"{best} has the lowest worst-case Gini index "
        f"{'held out' if evidence == 'holdout' else 'in sample'}, averaged over the covers by "
        f"their expected claims: {means[best]:.2f}."
    )
    message += f" It cannot be told apart from {', '.join(tied)}." if tied else ""
    return Recommendation(best, evidence, tied, message)
