"""Interactions, searched for and named, on books whose truth is known."""

from functools import partial

import numpy as np
import pytest

from pricing import library, limits
from pricing.ratemaking.earlier_releases import SecondReleaseExperience
from pricing.ratemaking.plan import build_experience
from tests.support.books import price, price_rich, rich_book, with_claims


def terms(result, model="frequency"):
    return result.models[model].summary["terms"]


def pairs(result):
    return [name for name in terms(result) if ":" in name]


def claiming(policies, multiple, seed=1):
    return with_claims(policies, policies.rate * multiple, 900, np.random.default_rng(seed))


@pytest.mark.slow
def test_an_interaction_is_seldom_found_where_there_is_none():
    results = [price_rich(rich_book(8000, seed), {"interactions": "auto"}) for seed in range(30)]
    # A search at the 5% level passes this 98 times in 100.
    assert sum(bool(pairs(result)) for result in results) <= 4


def test_an_interaction_is_found_where_there_is_one():
    policies = rich_book(20_000, seed=1)
    young_men = (policies.age < 31) & (policies.sex == "M")
    policies = with_claims(policies, policies.rate * (1 + young_men), 900, np.random.default_rng(1))
    for interactions in ("auto", [["age", "sex"]]):
        result = price_rich(policies, {"interactions": interactions})
        assert pairs(result) == ["age:sex"]
        quoted = result.tariff("evpp").quote(policies[young_men], steps=True)
        assert quoted.claim_frequency.mean() == pytest.approx(
            policies.rate[young_men].mean(), rel=0.08
        )


def test_a_gradual_interaction_is_followed_and_leaves_each_factor_its_own_effect():
    policies = rich_book(30_000, seed=2, frequency=1.0)
    tilt = 0.4 * np.cos((policies.age - 18) / 20) * np.where(policies.sex == "M", 1, -1)
    policies = claiming(policies, np.exp(tilt))
    result = price_rich(policies, {"interactions": "auto"})
    table = terms(result)["age:sex"]
    band = result.encoding.coarse_scale("age").cuts
    band = np.searchsorted(band, policies.age, "right")
    truth = np.bincount(band, 0.8 * np.cos((policies.age - 18) / 20)) / np.bincount(band)
    women, men = np.log(table["relativities"]).reshape(-1, 2).T
    assert len(men) == 12
    assert men - women == pytest.approx(truth - truth.mean(), abs=0.12)
    assert np.ptp(men + women) < 0.03


def test_an_empty_value_stands_outside_an_interactions_order():
    policies = rich_book(20_000, seed=3, frequency=0.6)
    unknown_men = (policies.index % 8 == 0) & (policies.sex == "M")
    policies = claiming(policies, 1 + unknown_men)
    policies["age"] = policies.age.where(policies.index % 8 > 0)
    table = terms(price_rich(policies, {"interactions": "auto"}))["age:sex"]
    *_, oldest, unknown = np.diff(np.log(table["relativities"]).reshape(-1, 2)).ravel()
    assert unknown - oldest == pytest.approx(np.log(2), abs=0.2)


@pytest.mark.slow
def test_large_named_interactions_get_wider_bands(monkeypatch):
    policies = rich_book(2000).assign(agent=lambda x: x.index % 30)

    def bands(other):
        model = {"smooth": ["age"], "credibility": True, "interactions": [["age", other]]}
        table = terms(price(policies, ["age", other], model=model), "severity")[f"age:{other}"]
        assert table["effective_degrees_of_freedom"] > 0, "the severity keeps it too"
        return len(table["levels"][0])

    assert (bands("sex"), bands("agent")) == (12, 6)
    monkeypatch.setattr(limits, "PENALISED_COLUMNS", 150)
    assert bands("colour") == 6


def test_a_run_of_the_second_release_finds_what_it_found(monkeypatch):
    earlier = partial(build_experience, kind=SecondReleaseExperience)
    monkeypatch.setattr(library, "build_experience", earlier)
    policies = rich_book(20_000, seed=1)
    policies = claiming(policies, 1 + ((policies.age < 31) & (policies.sex == "M")))
    result = price_rich(policies, {"interactions": "auto"})
    assert pairs(result) == ["age:sex"]
    # As version 0.2.0 gave them.
    men = [1.300236, 1.269923, 0.912029, 0.926828, 0.9399, 0.938859]
    assert terms(result)["age:sex"]["relativities"][1::2] == pytest.approx(men, rel=1e-4)
