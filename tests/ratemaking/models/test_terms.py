"""Smooth, ordered, credible, placed and interacting terms, on books whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing import InputError, limits
from pricing.portfolio.scales import choose_scale
from pricing.ratemaking.premiums import principles
from pricing.ratemaking.premiums.methods import METHODS
from tests.support.books import age_effect, codes, price, price_rich, rich_book


def terms(result, model="frequency"):
    return result.models[model].summary["terms"]


def freedom(result, name, model="frequency"):
    return terms(result, model)[name]["effective_degrees_of_freedom"]


@pytest.fixture(scope="module")
def books():
    policies = [rich_book(20_000, seed) for seed in range(8)]
    return [(book, price_rich(book)) for book in policies]


@pytest.mark.slow
def test_a_known_curve_is_recovered_and_its_bands_cover(books):
    covered, misses = [], []
    for policies, result in books:
        age = terms(result)["age"]
        band = np.searchsorted(result.encoding.scales["age"]["cuts"], policies.age, "right")
        truth = np.log(np.bincount(band, np.exp(age_effect(policies.age))) / np.bincount(band))
        truth = np.exp(truth - np.average(truth, weights=age["exposure"]))
        covered += list((age["lower"] <= truth) & (truth <= age["upper"]))
        misses += list(np.log(age["relativities"] / truth))
    assert 0.90 < np.mean(covered) < 0.995
    # Unpenalised, a band's relativity would have a standard error of about 0.1.
    assert np.std(misses) < 0.045


def test_noise_shrinks_away_and_signal_stays(books):
    def typical(name, model):
        return np.median([freedom(result, name, model) for _, result in books])

    assert typical("colour", "frequency") < 2 and typical("colour", "severity") < 2
    assert typical("sex", "frequency") > 0.95
    assert typical("fuel", "severity") > 1.8


@pytest.mark.slow
def test_a_place_borrows_from_its_neighbours(books):
    def error(policies, result):
        quoted = result.tariff("evpp").quote(policies, steps=True)
        return np.mean(np.log(quoted.claim_frequency / policies.rate) ** 2)

    apart = [error(book, price_rich(book, {"places": {}})) for book, _ in books]
    assert np.mean([error(*each) for each in books]) < np.mean(apart)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["poisson", "cloglog", "logit"])
def test_all_methods_price_quote_and_are_held_out(frequency):
    policies = rich_book(2500).assign(bonus=lambda x: x.bonus.where(x.index % 9 > 0))
    model = {"frequency": frequency, "interactions": [["bonus", "fuel"]]}
    result = price_rich(policies, model, methods=["all"], compare={"folds": 2})
    assert list(result.premiums) == list(result.comparison.holdout) == list(METHODS)
    assert "not-converged" not in codes(result)
    for method in METHODS:
        quoted = result.tariff(method).quote(policies)
        assert quoted.premium @ quoted.exposure == pytest.approx(result.total, rel=1e-2)
        assert result.tariff(method).quote(policies[:3]).premium.tolist() == pytest.approx(
            quoted.premium[:3].tolist(), rel=1e-7
        )


@pytest.mark.slow
@pytest.mark.parametrize("episodes", [False, True])
def test_wangs_interpolation_is_its_integral(monkeypatch, episodes):
    policies = rich_book(1500 + 1500 * episodes)
    repeats = 1 + episodes * (1 + policies.bonus)
    policies = policies.assign(count=policies["count"] * repeats, amount=policies.amount * repeats)
    quick = price_rich(policies, methods=["wang"]).premiums["wang"]
    monkeypatch.setattr(principles, "_WANG_KNOTS", 10**6)
    assert quick == pytest.approx(price_rich(policies, methods=["wang"]).premiums["wang"], rel=1e-8)


@pytest.mark.slow
def test_neither_row_order_nor_currency_changes_a_premium():
    policies, options = rich_book(3000), {"methods": ["blend"], "model": {"interactions": "auto"}}
    other = policies.sample(frac=1, random_state=0).assign(amount=lambda x: x.amount * 1e4)
    assert price_rich(other, **options).premiums["blend"] == pytest.approx(
        1e4 * price_rich(policies, **options).premiums["blend"], rel=1e-7
    )


@pytest.mark.slow
def test_candidate_bases_and_the_empirical_map_work_under_penalties():
    model, pricing = {"basis": ["poly:1", "poly:2"]}, {"level_map": "empirical"}
    result = price_rich(rich_book(2500), model, methods=["tsper", "tspqr", "tser"], pricing=pricing)
    assert len(result.models["per"].summary["candidates"]) == 2
    for method in ("tsper", "tser"):
        summary = result.allocations[method].summary
        assert summary["achieved_level"] == pytest.approx(summary["theta_bar"], abs=0.02)


def test_groups_and_an_order_apply_to_fits_and_quotes():
    policies = rich_book(3000).assign(size=lambda x: np.array(["S", "M", "XL"])[x.bonus // 2])
    model = {
        "groups": {"fuel": {"other": ["Petrol", "electric", "steam"]}},
        "ordered": {"size": ["S", "M", "L", "XL"]},
    }
    result = price(policies, ["fuel", "size"], model=model)
    assert terms(result)["fuel"]["levels"] == [["diesel", "other"]]
    assert "steam" in codes(result)["absent-level"].message
    asked = pd.DataFrame(
        {"fuel": ["petrol", "steam", "petrol", "petrol"], "size": ["M", "M", "L", "XL"]}
    )
    medium, steam, large, largest = result.tariff("evpp").quote(asked).premium
    assert medium == steam < large < largest
    with pytest.raises(InputError, match="not a level"):
        result.tariff("evpp").quote(asked.assign(size="XXL"))
    with pytest.raises(InputError, match=r"model\.ordered\.size does not list the levels XL"):
        price(policies, ["size"], model={"ordered": {"size": ["S", "M"]}})


@pytest.mark.parametrize("model", [{"smooth": ["age"]}, {"bands": {"age": [30, 60]}}])
def test_a_quote_warns_of_a_value_far_outside_what_was_fitted(model, recwarn):
    tariff = price(rich_book(2000), ["age"], model=model).tariff("evpp")
    tariff.quote(pd.DataFrame({"age": [17, 40.5, 88]}))
    assert not recwarn
    with pytest.warns(UserWarning, match="far outside the fitted 18 to 84: 2"):
        tariff.quote(pd.DataFrame({"age": [-1, 40, 999]}))


@given(st.integers(0, 1000), st.integers(-4, 8), st.sampled_from([0, 2, 12]))
def test_cuts_are_round_and_leave_no_band_empty(seed, power, decimals):
    drawn = np.random.default_rng(seed).lognormal(3, 1, 3000).round(decimals) * 10.0**power
    values, counts = np.unique(drawn, return_counts=True)
    cuts = choose_scale(values, counts.astype(float)).cuts
    assert 25 <= len(cuts) <= 47
    assert np.bincount(np.searchsorted(cuts, drawn, "right"), minlength=len(cuts) + 1).all()
    assert all(float(f"{cut:.4g}") == cut for cut in cuts)


def test_very_many_classes_are_left_out_of_the_json_but_not_the_frame(monkeypatch):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 100)
    result = price_rich(rich_book(1500))
    found = result.to_dict()
    assert (found["classes"], found["classes_omitted"]) == ([], True)
    assert len(result.classes) == found["portfolio"]["classes"] > 1400


def test_plain_factors_price_alike_on_the_design_for_very_many_classes(monkeypatch):
    policies, options = rich_book(2000), {"methods": ["all"], "model": {"numeric": ["bonus"]}}
    usual = price(policies, ["sex", "fuel"], **options).premiums
    monkeypatch.setattr(limits, "LISTED_CLASSES", 3)
    for method, premiums in price(policies, ["sex", "fuel"], **options).premiums.items():
        assert premiums == pytest.approx(usual[method], rel=1e-4)


def test_one_huge_claim_is_shared_by_all_and_not_charged_to_its_level():
    policies = rich_book(10_000)
    before = price_rich(policies).tariff("evpp").quote(policies, steps=True).pure_premium
    policies.loc[policies.amount.idxmax(), "amount"] = policies.amount.sum() / 5
    after = price_rich(policies).tariff("evpp").quote(policies, steps=True).pure_premium
    assert (after / before).to_numpy() == pytest.approx(1.2, rel=0.02)


def test_a_rare_level_whose_claims_are_all_dear_keeps_its_price():
    policies = rich_book(30_000)
    rare = policies.index % 300 == 0
    policies.loc[rare, ["colour", "amount"]] = policies[rare].assign(
        colour="gold", amount=lambda x: 40 * x.amount
    )
    quoted = price_rich(policies).tariff("evpp").quote(policies, steps=True)
    mean_claim = quoted.pure_premium / quoted.claim_frequency
    observed = policies.amount[rare].sum() / policies["count"][rare].sum()
    assert mean_claim[rare].mean() == pytest.approx(observed, rel=0.1)
