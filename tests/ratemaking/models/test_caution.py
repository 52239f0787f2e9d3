"""Penalised models on data too thin for REML alone, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from pricing.estimators.curves import penalised_expectile
from pricing.estimators.regression import fitting, stacking
from pricing.estimators.regression.amount_likelihoods import Amounts
from pricing.ratemaking.models.caution import Caution
from pricing.ratemaking.models.severity import mean_severity
from tests.support.books import codes, price, price_rich, rich_book, with_claims


def fleets(seed, customers=1500):
    """A customer's four rows claim together, and no factor means anything."""
    random = np.random.default_rng(seed)
    book = pd.DataFrame({name: random.integers(15, size=customers) for name in "abcd"})
    book = with_claims(book.assign(exposure=1.0), 0.1, 1000, random, shape=0.7)
    return book.loc[book.index.repeat(4)].reset_index(names="client")


def spread(result, method):
    return np.log(result.premiums[method]).std()


@pytest.mark.slow
def test_noise_that_reml_believes_is_left_out_of_every_method(monkeypatch):
    options = {
        "methods": ["evpp", "tsper", "tser"],
        "model": {"credibility": True, "interactions": "auto"},
        "data": {"count": "count", "customer": "client"},
    }
    results = [price(fleets(seed), list("abcd"), **options) for seed in range(3)]
    monkeypatch.setattr(Caution, "folds", lambda _: None)
    alone = price(fleets(0), list("abcd"), **options | {"data": {"count": "count"}})
    for method in options["methods"]:
        assert spread(alone, method) > 0.4
        assert np.mean([spread(result, method) for result in results]) < 0.15
    for result in results:
        assert list(result.models["frequency"].summary["terms"]) == list("abcd")
        assert result.diagnostics["calibration"]["ratio"] == pytest.approx(1, abs=0.02)
        assert sum(x["weight"] for x in result.models["per"].summary["ladder"]) == pytest.approx(1)


@pytest.mark.slow
def test_a_large_book_loses_nothing_by_the_ladder(monkeypatch):
    policies = rich_book(20_000)

    def error():
        quoted = price_rich(policies).tariff("evpp").quote(policies, steps=True)
        return np.log(quoted.pure_premium / policies.truth).std()

    cautious = error()
    monkeypatch.setattr(Caution, "folds", lambda _: None)
    assert cautious < 1.1 * error() < 0.08


@pytest.mark.parametrize("model", [{"credibility": True}, {"ordered": {"kind": ["usual", "rare"]}}])
def test_one_small_claim_does_not_make_a_level_cheap(model):
    random = np.random.default_rng(0)
    policies = pd.DataFrame({"kind": ["usual"] * 8000, "exposure": 1.0})
    policies = with_claims(policies, 0.12, 1500, random)
    policies.loc[:24, ["kind", "count", "amount"]] = ["rare", 0, 0.0]
    policies.loc[0, ["count", "amount"]] = [1, 20.0]
    result = price(policies, ["kind"], ["evpp", "tsper"], model=model)
    for method in result.priced:
        assert result.classes[method]["rare"].item() / result.classes[method]["usual"].item() > 0.6


@pytest.mark.parametrize("truth", [0.0, 0.5, 3.0])
def test_the_weights_are_those_that_a_general_solver_finds(truth):
    random = np.random.default_rng(1)
    signal = random.normal(0, 0.3, 900)
    predictors = np.column_stack([signal * x + random.normal(0, 0.2 * x, 900) for x in (1, 0.6)])
    seen = random.gamma(2, np.exp(truth * signal) / 2)
    usual = np.array([0.7, 0.3])
    found = stacking.stack(
        [(Amounts(900, np.arange(900), seen, np.ones(900), "gamma"), predictors)], usual, 0, 0.5
    )

    def loss(x):
        mean, used = np.exp(predictors @ x[:2] + x[2]), x[:2].sum()
        prior = stacking._PROPORTIONS * np.sum((x[:2] - used * usual) ** 2)
        prior += stacking._TRUST * (used - 1) ** 2
        return np.sum(seen / mean + np.log(mean)) / 0.5 + prior / 2

    within = {"type": "ineq", "fun": lambda x: [x[0], x[1], 1 - x[0] - x[1]]}
    direct = optimize.minimize(loss, [0.3, 0.3, 0], constraints=within, tol=1e-10).x[:2]
    assert found == pytest.approx([*direct, 1 - direct.sum()], abs=1e-3)


def test_a_severity_on_which_the_quick_search_goes_round_converges(shared, monkeypatch):
    policies = pd.read_csv(shared / "data" / "wisconsin.csv.gz").sample(frac=0.8, random_state=1)
    policies = policies.assign(exposure=1.0, amount=policies.amount.clip(upper=1e6))
    smooth = ["sum_insured", "deductible"]
    factors = [*smooth, "entity", "fire_class_under_5", "alarm_credit"]
    options = {"model": {"smooth": smooth, "credibility": True}, "data": {"count": "claims"}}
    monkeypatch.setattr(mean_severity, "count_power", lambda *_: None)
    assert "not-converged" not in codes(price(policies, factors, **options))
    monkeypatch.setattr(Caution, "careful", False)
    assert "not-converged" in codes(price(policies, factors, **options))


@pytest.mark.slow
def test_the_careful_search_finds_what_the_quick_one_does(monkeypatch):
    policies = rich_book(3000)
    quick = price_rich(policies).premiums["evpp"]
    monkeypatch.setattr(fitting, "_QUICK_STEPS", 1)
    assert price_rich(policies).premiums["evpp"] == pytest.approx(quick, rel=0.03)


def test_a_fit_with_no_maximum_names_the_level_and_a_remedy():
    policies = rich_book(1500).assign(exposure=1.0)
    policies.loc[policies.fuel == "electric", "amount"] = 500.0
    message = codes(price(policies, ["sex", "fuel"], data={}))["not-converged"].message
    assert "fuel=electric" in message and "model.groups" in message


def test_a_few_rows_of_very_many_small_claims_do_not_inflate_the_pure_premiums():
    policies = rich_book(3000)
    policies.loc[policies.index[policies.colour == "A"][:2], ["count", "amount"]] = [250, 5000.0]
    quoted = price_rich(policies).tariff("evpp").quote(policies, steps=True)
    assert quoted.pure_premium @ quoted.exposure == pytest.approx(policies.amount.sum(), rel=0.021)


@pytest.mark.slow
def test_a_few_dozen_claims_do_not_bend_each_levels_curve(monkeypatch):
    def spreads():
        for seed in range(6):
            random = np.random.default_rng(seed)
            book = pd.DataFrame({name: random.integers(5, size=3000) for name in "ab"})
            book = with_claims(book.assign(exposure=1.0), 0.02, 1000, random)
            book["amount"] = book["count"] * random.lognormal(7, 1.5, len(book))
            options = {"model": {"credibility": True}, "total": {"replicates": 1000}}
            result = price(book, list("ab"), ["evpp", "tsper"], **options)
            yield np.log(result.premiums["tsper"] / result.premiums["evpp"]).std()

    cautious = np.mean([*spreads()])
    monkeypatch.setattr(penalised_expectile, "_CLAIMS_FOR_SHAPE", 0)
    assert cautious < 0.7 * np.mean([*spreads()])


@pytest.mark.parametrize(
    "data", [{"count": "count"}, {"cap": 2000}, {"period": "year"}, {"customer": "client"}]
)
def test_what_policies_pay_now_does_not_change_their_risk_premiums(data):
    policies = rich_book(2000)[["bonus", "fuel", "exposure", "premium", "count", "amount"]]
    policies["year"] = 2024 + policies.index % 2
    policies["client"] = np.where(policies.index < 20, "one fleet", "")

    def premiums(**keys):
        options = {"model": {"credibility": True}, "data": data | keys}
        return price(policies, ["bonus", "fuel"], ["evpp", "tsper"], **options).premiums

    without, found = premiums(), premiums(current_premium="premium")
    for method in without:
        assert found[method] == pytest.approx(without[method], rel=1e-6)
