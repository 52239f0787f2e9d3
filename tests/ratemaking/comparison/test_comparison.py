"""Gini indices against their definition, policy by policy."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing.ratemaking.comparison.gini import GiniIndex, Losses
from pricing.ratemaking.comparison.gini_matrix import min_max_choice
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.experience.groups import group_policies
from pricing.ratemaking.premiums.concentration import concentration_index
from tests.support.portfolios import FACTORS, frame, price


def by_definition(base, challenger, loss):
    """The index and its standard error from each policy's premiums and loss."""
    rows = pd.DataFrame(
        {"P": base / base.mean(), "Y": loss / loss.mean(), "R": np.round(challenger / base, 9)}
    )
    steps = rows.groupby("R").sum() / len(rows)
    area = np.trapezoid(np.r_[0, steps.Y.cumsum()], np.r_[0, steps.P.cumsum()])
    index, middle = 1 - 2 * area, (steps.cumsum() - steps / 2).loc[rows.R].reset_index()
    terms = 2 * (rows.P * middle.Y + rows.Y * (1 - middle.P)) - (1 - index) * (rows.Y + rows.P)
    return 100 * index, 100 * terms.std() / np.sqrt(len(rows))


@given(st.integers(0, 10**6))
def test_grouped_index_equals_the_definition(seed):
    random = np.random.default_rng(seed)
    base, relativity = random.uniform(1, 5, 12), random.choice([0.8, 1, 1.1, 1.7], 12)
    group, exposure = np.arange(300) % 12, random.uniform(0.1, 1, 300)
    loss = (random.random(300) < 0.3) * (random.exponential(size=300) - 0.1)
    ours = Losses(group, 12, exposure, loss, np.ones(300)).gini(base, base * relativity)
    expected = by_definition(base[group] * exposure, (base * relativity)[group] * exposure, loss)
    assert (ours.index, ours.standard_error) == pytest.approx(expected, abs=1e-9)


def test_standard_error_is_the_spread_over_repeated_portfolios():
    random, rate = np.random.default_rng(0), np.linspace(1, 2, 10)
    found = []
    for _ in range(400):
        group, ones = random.integers(0, 10, 2000), np.ones(2000)
        loss = (random.random(2000) < 0.1 * rate[group]) * random.exponential(size=2000)
        found.append(Losses(group, 10, ones, loss, ones).gini(np.ones(10), rate))
    spread = np.std([gini.index for gini in found])
    assert np.mean([gini.standard_error for gini in found]) == pytest.approx(spread, rel=0.1)


def test_concentration_is_half_the_relative_mean_difference():
    premiums, exposure = np.random.default_rng(1).uniform(1, 9, (2, 30))
    shares = exposure / exposure.sum()
    expected = 50 * shares @ np.abs(premiums[:, None] - premiums) @ shares / (shares @ premiums)
    assert concentration_index(premiums, exposure) == pytest.approx(expected)


def test_current_premiums_join_the_matrix_but_are_never_recommended():
    policies = frame(60_000)
    result = price(policies, data={"current_premium": "true_pure_premium"}, compare={"folds": 3})
    rates = policies.join(result.classes.evpp, on=FACTORS)
    expected = by_definition(
        rates.evpp * rates.exposure, rates.true_pure_premium * rates.exposure, rates.claim_amount
    )
    gini = result.to_dict()["gini"]
    assert list(gini["in_sample"]["evpp"]["current"].values()) == pytest.approx(expected, abs=1e-3)
    # The truth knows the region, which the model does not.
    assert gini["holdout"]["evpp"]["current"]["index"] > 3
    assert result.recommended == "evpp"
    assert "current premiums do better" in result.comparison.recommendation.message


def test_min_max_choice_names_those_within_one_standard_error():
    worst = {"a": 2.0, "b": 1.0, "c": 2.6}
    matrix = {
        name: {"x": GiniIndex(index, 1.5), "y": GiniIndex(-9, 1)} for name, index in worst.items()
    }
    choice = min_max_choice(matrix)
    assert (choice.method, choice.tied) == ("b", ["a"])


def test_a_twin_does_not_make_a_lead_look_certain():
    twin, behind, ahead = GiniIndex(0, 0), GiniIndex(-1, 4), GiniIndex(1, 4)
    matrix = {
        "a": {"b": twin, "c": behind},
        "b": {"a": twin, "c": behind},
        "c": {"a": ahead, "b": ahead},
    }
    assert min_max_choice(matrix).tied == ["b", "c"]


def test_folds_test_every_policy_once():
    policies = frame()
    groups = group_policies(
        np.arange(4000) % 5, policies.exposure.to_numpy(), policies.claim_amount.to_numpy()
    )
    parts = [Folds(groups, 4, seed=3).split(fold) for fold in range(4)]
    tested = np.sort(np.concatenate([test.amount[test.amount > 0] for _, test in parts]))
    assert tested.tolist() == sorted(policies.claim_amount[policies.claim_amount > 0])
    assert sum(test.count @ test.exposure for _, test in parts) == pytest.approx(
        policies.exposure.sum()
    )
    assert all(train.count.sum() + test.count.sum() == 4000 for train, test in parts)


def test_holding_out_exposes_a_model_that_only_fits_noise():
    policies = frame(8000).assign(noise=lambda rows: rows.policy % 60, flat=100.0)
    keys = {"factors": ["noise"], "data": {"current_premium": "flat"}, "compare": {"folds": 5}}
    result = price(policies, **keys).to_dict()
    in_sample, held_out = (
        result["gini"][key]["current"]["evpp"] for key in ("in_sample", "holdout")
    )
    assert in_sample["index"] > 4 * in_sample["standard_error"]
    assert abs(held_out["index"]) < 2.5 * held_out["standard_error"]
    assert result["recommendation"]["evidence"] == "holdout"
    assert price(policies[::-1], **keys).to_dict()["gini"]["holdout"]["current"][
        "evpp"
    ] == pytest.approx(held_out)
