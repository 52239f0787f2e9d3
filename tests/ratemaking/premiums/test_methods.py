"""Every method's formula, balance and invariances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from pricing import FitError, InputError
from pricing.ratemaking.premiums.methods import METHODS
from tests.support.portfolios import FACTORS, frame, price

STEPPED = {"tsqr", "tsqr-fixed"}


@pytest.fixture(scope="module")
def result():
    return price(methods=["all"])


def codes(found):
    return [warning.code for warning in found.notices]


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.integers(0, 1000),
    st.floats(1.1, 1.4),
    st.sampled_from([None, 0.9, 1.0]),
    st.sampled_from(["uniform", "empirical"]),
)
def test_every_method_balances(seed, loading, floor, level_map):
    policies = frame(seed=seed)
    total = {"method": "fixed", "amount": loading * policies.claim_amount.sum()}
    found = price(
        policies,
        ["all"],
        total=total,
        pricing={"floor": floor, "level_map": level_map},
        model={"basis": "tail"},
    )
    classes = found.classes
    assert list(found.premiums) == list(METHODS)
    for method in METHODS:
        excess = classes.exposure @ classes[method] - found.total
        assert excess == pytest.approx(found.allocations[method].summary["excess"], abs=1e-4)
        assert -1e-9 < excess / found.total < (0.1 if method in STEPPED else 1e-9)
        assert np.all(classes[method] > (floor or 0) * classes.pure_premium * (1 - 1e-12))


@pytest.mark.slow
def test_row_order_changes_nothing(result):
    shuffled = price(
        frame().sample(frac=1, random_state=1),
        ["all"],
        total={"method": "fixed", "amount": result.total},
    )
    assert shuffled.to_dict()["classes"] == result.to_dict()["classes"]
    assert shuffled.to_dict()["gini"] == result.to_dict()["gini"]


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_premiums_scale_with_the_currency(result, unit):
    scaled = price(frame().assign(claim_amount=lambda rows: unit * rows.claim_amount), ["all"])
    for method in METHODS:
        assert scaled.premiums[method] == pytest.approx(unit * result.premiums[method], rel=1e-7)


def test_trend_is_a_change_of_currency(result):
    trended = price(data={"trend": 1.1}, total={"method": "fixed", "amount": 1.1 * result.total})
    assert trended.premiums["evpp"] == pytest.approx(1.1 * result.premiums["evpp"])


def test_the_base_level_changes_coefficients_but_no_premium(result):
    rebased = price(methods=["evpp", "tsper", "tspqr"], model={"base": {"vehicle": "Sports"}})
    assert "vehicle=compact" in rebased.models["frequency"].summary["coefficients"]
    for method, premiums in rebased.premiums.items():
        assert premiums == pytest.approx(result.premiums[method], rel=1e-6)


def test_pure_premiums_recover_the_simulated_truth():
    policies = frame(400_000)
    classes = price(policies, factors=[*FACTORS, "region"]).classes
    truth = policies.groupby([*FACTORS, "region"]).true_pure_premium.first()
    # Over seeds, the mean of these errors has a spread of about 1.5%; the premiums span 700%.
    assert (classes.pure_premium / truth - 1).abs().mean() < 0.04


@pytest.mark.parametrize("family", ["gamma", "inverse-gaussian"])
def test_wang_is_the_integral_of_the_distorted_survival_function(family):
    found = price(
        methods=["wang"], model={"severity": family}, pricing={"parameters": {"wang": 0.3}}
    )
    first, dispersion = found.classes.iloc[0], found.models["severity"].summary["dispersion"]
    mean = first.pure_premium / first.claim_probability
    law = stats.gamma(1 / dispersion, scale=mean * dispersion)
    law = law if family == "gamma" else stats.invgauss(mean * dispersion, scale=1 / dispersion)

    def distorted(amount):
        return stats.norm.cdf(stats.norm.ppf(first.claim_probability * law.sf(amount)) + 0.3)

    assert first.wang == pytest.approx(
        integrate.quad(distorted, 0, 300 * mean, limit=300)[0], rel=1e-7
    )


def test_two_stage_methods_with_one_class_read_the_samples_own_quantile_and_expectile():
    found = price(
        methods=["tsqr", "tser"], factors=[], pricing={"parameters": {"tsqr": 0.97, "tser": 0.99}}
    )
    only, logs = found.classes.iloc[0], np.log(frame().query("claim_amount > 0").claim_amount)
    chance = only.claim_probability
    assert only.tsqr == pytest.approx(
        chance * np.exp(np.quantile(logs, 1 - 0.03 / chance, method="inverted_cdf"))
    )
    level = 1 - 0.01 / chance
    tau = np.sqrt(level) / (np.sqrt(level) + np.sqrt(1 - level))
    assert only.tser == pytest.approx(chance * np.exp(stats.expectile(logs, tau)), rel=1e-4)
    summary = found.allocations["tser"].summary
    assert summary["achieved_level"] == pytest.approx(
        1 - chance * np.mean(np.exp(logs) > only.tser / chance)
    )
    assert (summary["solved"], summary["total"]) == (
        False,
        pytest.approx(only.exposure * only.tser),
    )


def test_the_empirical_level_map_makes_theta_bar_a_probability():
    summary = (
        price(methods=["tser"], pricing={"level_map": "empirical"}).allocations["tser"].summary
    )
    assert summary["theta_bar"] == pytest.approx(summary["achieved_level"], abs=0.002)


def test_cte_loads_each_tail_group_by_its_own_measure():
    found = price(methods=["cte"], tail={"group_by": ["vehicle"], "level": 0.9, "gamma": 0.6})
    classes, alpha = found.classes, found.allocations["cte"].summary["parameter"]
    measures = (classes.cte - classes.pure_premium) / alpha / classes.claim_probability
    for vehicle, claims in frame().query("claim_amount > 0").groupby("vehicle").claim_amount:
        low, high = np.quantile(claims, [0.06, 0.96], method="inverted_cdf")
        assert measures.xs(vehicle, level="vehicle").tolist() == pytest.approx(
            [0.6 * high + 0.4 * low] * 4
        )


def test_blend_is_the_mean_of_its_parts(result):
    expected = (result.premiums["evpp"] + result.premiums["tsper"]) / 2
    assert price(methods=["blend"]).premiums["blend"] == pytest.approx(expected)


def test_an_unreachable_total_fails_one_method_alone_with_advice():
    huge = {"method": "fixed", "amount": 4 * frame().claim_amount.sum()}
    methods = price(model={"basis": "poly:2"}, methods=["evpp", "tsper"], total=huge).to_dict()[
        "methods"
    ]
    assert (methods["evpp"]["status"], methods["tsper"]["status"]) == ("ok", "failed")
    assert "highest" in methods["tsper"]["reason"]
    assert '"tail"' in methods["tsper"]["reason"]
    assert "tsper" in price(methods=["tsper"], total=huge, model={"basis": "tail"}).premiums


def test_a_floor_above_the_total_is_refused():
    with pytest.raises(FitError, match="floor alone"):
        price(pricing={"floor": 2})


def test_a_low_total_is_priced_with_warnings():
    low = price(
        methods=["evpp", "tspqr"],
        total={"method": "fixed", "amount": 0.2 * frame().claim_amount.sum()},
    )
    assert {"negative-loading", "below-pure-premium", "level-held"} <= set(codes(low))
    assert low.premiums["tspqr"].min() > 0


def test_the_basis_with_the_least_cross_validated_loss_is_used():
    candidates = ["poly:1", ["normal"], "tail"]
    found = price(frame(30_000), ["tspqr"], model={"basis": candidates})
    summary = found.models["pqr"].summary
    line, normal, _ = summary["candidates"]
    assert summary["basis"] == "1, normal"
    assert normal["cross_validated_loss"] == min(
        c["cross_validated_loss"] for c in summary["candidates"]
    )
    assert normal["distance"] < line["distance"]


def test_a_tariff_prices_a_combination_that_the_portfolio_lacked():
    policies = frame()
    absent = (policies.driver_age == "60+") & (policies.vehicle == "sports")
    found = price(policies[~absent], ["evpp", "tsqr", "tser"])
    quoted = {
        method: found.tariff(method).quote(policies[absent], steps=True).iloc[0]
        for method in found.premiums
    }
    linear = found.models["severity"].summary["coefficients"]
    mean = np.exp(linear["intercept"] + linear["driver_age=60+"] + linear["vehicle=sports"])
    assert quoted["evpp"].severity == pytest.approx(mean)
    for row in (quoted["tsqr"], quoted["tser"]):
        assert row.premium == pytest.approx(row.claim_probability * row.severity)
    with pytest.raises(
        InputError, match=r"row 2, column 'vehicle': 'sport' .* Did you mean 'sports'"
    ):
        found.tariff("evpp").quote(policies[:2].assign(vehicle=["Family ", "sport"]))


def test_a_numeric_term_warns_outside_its_range_and_refuses_an_overflow():
    policies = frame().assign(value=lambda rows: rows.policy % 7)
    tariff = price(policies, model={"numeric": ["value"]}).tariff("evpp")
    with pytest.warns(UserWarning, match="outside the fitted 0 to 6"):
        tariff.quote(policies[:1].assign(value=9))
    with pytest.raises(InputError, match="too far outside"):
        tariff.quote(policies[:1].assign(value=1e12))
