"""All that a run keeps of the years. Its size depends only on their number."""

from collections.abc import Mapping

from typing_extensions import TypedDict

from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.comparison.years.bridge import ClaimCosts, claim_costs
from pricing.ratemaking.comparison.years.odd_years import year_notices
from pricing.ratemaking.comparison.years.outlook import Outlook, outlook
from pricing.ratemaking.comparison.years.periods import PeriodFigures, Trend, YearTotals
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.history import histories
from pricing.ratemaking.years.emergence import Emergence
from pricing.ratemaking.years.triangle import Triangle
from pricing.spec.covers import WHOLE


class YearsReview(TypedDict):
    """`risk_income` is what each method's risk premiums collect from the book in force.

    With several covers, each has its own `triangle` and `emergence`, and the whole has none.
    """

    periods: list[PeriodFigures]
    trends: dict[str, Trend]
    triangle: Triangle | None
    emergence: Emergence | None
    outlook: Outlook
    costs: ClaimCosts
    risk_income: dict[str, float]


def review_years(
    experience: Experience, risks: Mapping[str, Risks], premiums: Mapping[str, Floats]
) -> tuple[YearsReview | None, list[Notice]]:
    """`risks` is by cover, and `premiums` by method and class. Earlier releases have no review."""
    if experience.past is None:
        return None, []
    covers = histories(experience, risks)
    totals, own = YearTotals.of(experience, covers), covers.get(WHOLE)
    review: YearsReview = {
        "periods": totals.periods(),
        "trends": totals.trends(),
        "triangle": own.past.triangle if own else None,
        "emergence": own.past.emergence if own else None,
        "outlook": outlook(experience, covers),
        "costs": claim_costs(covers.values()),
        "risk_income": {name: float(experience.book_weights @ x) for name, x in premiums.items()},
    }
    return review, year_notices(own) if own else []
