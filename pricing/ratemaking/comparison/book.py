"""The book in force: what it is expected to cost, and what each method would charge it."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.impact import overall_impact, premium_impact
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.premiums.sale import Sale


class BookSummary(TypedDict):
    """The latest year's policies, or all. `income` is by method, and gross where it can be.

    `expected_claims` includes the excess over any cap and is net of `recoveries`, each at the
    share that was observed. Runs from before 0.3.0 took no recoveries off.
    """

    policies: int
    exposure: float
    expected_claims: float
    recoveries: NotRequired[float]
    current_income: float | None
    income: dict[str, float]


def book_summary(
    experience: Experience,
    pure_premium: Floats,
    sales: Mapping[str, Sale],
    premiums: Mapping[str, Floats],
) -> BookSummary:
    """`premiums` is by method and class."""
    book = experience.groups.book()
    weights, current = book.weights(experience.spec.total), book.current_premium
    # The book's modelled claims, for each unit of those that the models saw.
    share = float(weights @ pure_premium[book.class_index] / experience.claim_amounts.sum())
    claims = float(experience.claim_amounts.sum() + experience.excesses.sum())
    income = {name: float(weights @ rates[book.class_index]) for name, rates in premiums.items()}
    return {
        "policies": int(book.count.sum()),
        "exposure": float(book.count @ book.exposure),
        "expected_claims": share * (claims - experience.recoveries),
        "recoveries": share * experience.recoveries,
        "current_income": None if current is None else float(weights @ current),
        "income": income | {name: sale.figures["income"] for name, sale in sales.items()},
    }


def current_impacts(
    experience: Experience, sales: Mapping[str, Sale], premiums: Mapping[str, Floats]
) -> dict[str, Impact]:
    """By method, the change from the book's current premiums, if it has any."""
    book, impacts = experience.groups.book(), dict[str, Impact]()
    if book.current_premium is None:
        return {}
    rows = np.repeat(np.arange(len(book.count)), book.count.astype(np.intp))
    index, exposure, current = (
        book.class_index[rows],
        book.exposure[rows],
        book.current_premium[rows],
    )
    for name, rates in premiums.items():
        after, sale = rates[index], sales.get(name)
        if sale:
            after = sale.formula.steps(after, current)["gross_premium"]
        found = premium_impact(experience.classes, index, exposure, current, after)
        impacts[name] = found | {"premium_kind": "gross" if sale else "risk"}
        if sale and sale.formula.terms.caps and "change" in found:
            uncapped = sale.formula.steps(rates, None)["gross_premium"][index]
            impacts[name]["new_business"] = overall_impact(exposure, current, uncapped)
    return impacts
