"""What a customer is promised holds after rounding, and the scale moves smoothly."""

import math
from fractions import Fraction

import numpy as np
import pytest

from pricing.ratemaking.earlier_releases import SecondReleaseGrossFormula
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.sale import PricedBook, sell
from pricing.spec.tariff import CommercialSpec
from tests.support.books import codes, counted_book, price
from tests.support.gross import random_cases


def exact_gross(formula, premium, current):
    """In fractions, by trying every multiple beside the premium or a limit."""
    terms = {k: Fraction(str(x)) for k, x in formula.terms if type(x) is float}
    loaded = Fraction(str(formula.scale)) * Fraction(str(premium)) * (1 + terms["claims_handling"])
    kept = 1 - terms["commission"] - terms["expenses"] - terms["profit"]
    new = max((loaded + terms["fee"]) / kept, terms["minimum"])

    def rounded(value, floors, ceilings):
        floors = [x for x in floors if all(x <= y for y in ceilings)]
        for unit in (terms["round"], Fraction(1, 100)):
            starts = [math.floor(x / unit) for x in (value, *floors, *ceilings)]
            near = [(start + k) * unit for start in starts for k in (0, 1)]
            allowed = [x for x in near if x > 0 and all(x >= y for y in floors)]
            if allowed := [x for x in allowed if all(x <= y for y in ceilings)]:
                return min(allowed, key=lambda x: (abs(x - value), -x))
        return value

    as_new = rounded(new, [terms["minimum"]], [])
    if math.isnan(current):
        return as_new
    paid, held, floors, ceilings = Fraction(str(current)), new, [terms["minimum"]], []
    if "max_fall" in terms:
        floors.append(paid * (1 - terms["max_fall"]))
        held = max(held, floors[-1])
    if "max_rise" in terms:
        ceilings.append(paid * (1 + terms["max_rise"]))
        held = min(held, ceilings[-1])
    if formula.terms.renewal_ceiling:
        held, ceilings = min(held, new), [*ceilings, as_new]
    return rounded(held, floors, ceilings)


def test_the_formula_gives_what_exact_arithmetic_gives():
    for formula, premiums, current in random_cases(80, 25):
        found = formula.steps(premiums, current)["gross_premium"]
        exact = [float(exact_gross(formula, *x)) for x in zip(premiums, current, strict=True)]
        assert found.tolist() == pytest.approx(exact, abs=1e-8), formula


@pytest.mark.parametrize(
    ("terms", "premium", "current", "today", "earlier"),
    [
        ({"max_rise": 0.1, "round": 5}, 200, 103, 110, 115),
        ({"max_fall": 0.1, "round": 5}, 50, 102, 95, 90),
        ({"max_rise": 0.1}, 200, 100, 110, 110),
        ({"max_rise": 0.25}, 200, 100.03, 125.03, 125.04),
        ({"max_rise": 0.01, "max_fall": 0.01, "round": 5}, 200, 102.5, 103.52, 105),
        ({"minimum": 101, "round": 5}, 50, np.nan, 105, 100),
        ({"minimum": 150, "max_rise": 0.1, "round": 5}, 50, 103, 110, 115),
    ],
)
def test_worked_roundings_now_and_in_the_last_release(terms, premium, current, today, earlier):
    for kind, expected in ((GrossFormula, today), (SecondReleaseGrossFormula, earlier)):
        steps = kind(CommercialSpec(**terms)).steps(np.array([premium]), np.array([current]))
        assert steps["gross_premium"].item() == expected


def sale(level, **terms):
    premiums = np.linspace(100, 300, 101)
    current = level * np.random.default_rng(0).permutation(premiums)
    book = PricedBook(premiums, np.ones(101), np.ones(101), current)
    return sell("evpp", GrossFormula(CommercialSpec(**terms)), book), book


def test_max_scale_leaves_no_jump_where_the_target_goes_out_of_reach():
    levels, caps = np.arange(0.85, 1.2, 0.005), {"max_rise": 0.1, "max_fall": 0.1}

    def largest_jump(**terms):
        return np.abs(np.diff([sale(x, **terms)[0].figures["income"] for x in levels])).max()

    assert largest_jump(**caps, max_scale=1.1) < 0.006 * 20_200 < largest_jump(**caps) / 5
    for level, scale, word in ((0.85, 1.1, "shortfall"), (1.2, 1 / 1.1, "surplus")):
        found, _ = sale(level, **caps, max_scale=1.1)
        assert (found.figures["scale"], found.notices[0].severity) == (scale, "serious")
        assert word in found.notices[0].message
    within, _ = sale(1, **caps, max_scale=1.5)
    assert within.figures["income"] == pytest.approx(20_200, abs=1)


def test_renewals_above_new_business_are_counted_or_held():
    free, book = sale(1, max_fall=0.1)
    new = free.formula.steps(book.premiums, None)["gross_premium"]
    dearer = (0.9 * book.current > new).sum()
    assert free.figures["renewals_above_new_business"] == free.notices[-1].count == dearer > 20
    held, _ = sale(1, max_fall=0.1, renewal_ceiling=True)
    assert (held.figures["renewals_above_new_business"], held.notices) == (0, [])
    assert held.figures["scale"] == 1


def test_claims_handling_is_a_share_of_the_risk_premium_alone():
    found, _ = sale(1, claims_handling=0.06, fee=10, commission=0.2)
    assert found.figures["target"] == pytest.approx((20_200 * 1.06 + 1010) / 0.8)


def test_expected_claims_are_net_of_recoveries():
    policies = counted_book(900).assign(exposure=1.0)
    policies.loc[policies.index[policies.amount == 0][:40], "amount"] = -300.0
    result = price(policies, ["use"])
    book = result.to_dict()["book"]
    assert book["recoveries"] == pytest.approx(12_000, rel=1e-4)
    assert book["expected_claims"] == pytest.approx(policies.amount.sum(), rel=1e-4)
    for amount, negative in (
        (book["expected_claims"] + 100, False),
        (book["expected_claims"] - 100, True),
    ):
        fixed = price(policies, ["use"], total={"method": "fixed", "amount": amount})
        assert ("negative-loading" in codes(fixed)) == negative
