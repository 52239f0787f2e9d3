"""Warnings that a premium may be wrong."""

import numpy as np
import pytest
from scipy import special

from tests.support.books import codes, counted_book, price, price_rich, rich_book, with_claims


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_run_is_calibrated_and_raises_nothing_serious(seed):
    policies = counted_book(seed=seed, frequency=0.2)
    found = price(policies).to_dict()
    assert found["calibration"]["actual"] == pytest.approx(policies.amount.sum())
    assert found["calibration"]["ratio"] == pytest.approx(1, abs=0.01)
    assert {warning["severity"] for warning in found["warnings"]} == {"notice"}


def test_claims_on_zero_exposure_are_named_as_the_cause_and_come_first():
    policies = counted_book()
    policies.loc[policies.index[policies.amount > 0][::4], "exposure"] = 0
    first = price(policies).to_dict()["warnings"][0]
    assert (first["code"], first["severity"]) == ("poor-calibration", "serious")
    assert f"{policies.amount.sum():,.2f}" in first["message"]
    assert "zero exposure" in first["message"]


def test_one_level_far_off_is_named_though_the_whole_is_near():
    policies = counted_book(12000, frequency=0.3)
    policies["office"] = np.where(policies.index % 20 == 0, "remote", "main")
    policies.loc[(policies.index % 40 == 0) & (policies.amount > 0), "exposure"] = 0
    result = price(policies, ["zone", "office"])
    assert result.diagnostics["calibration"]["ratio"] == pytest.approx(1, abs=0.05)
    assert "Where 'office' is remote" in codes(result)["poor-calibration"].message


@pytest.mark.parametrize("share", [1.0, 0.2])
def test_a_factor_known_only_after_a_claim_is_named(share):
    policies = counted_book(frequency=0.1)
    told = (policies.amount > 0) & (np.random.default_rng(0).random(len(policies)) < share)
    policies["garage"] = np.where(told, "approved", "none")
    message = codes(price(policies, ["zone", "garage"]))["outcome-factor"].message
    assert "'garage'" in message
    assert "level approved" in message


def test_held_out_lift_adds_up_and_the_model_beats_one_rate_for_all():
    policies = counted_book()
    found = price(policies, methods=["evpp", "sdpp"], compare={"folds": 3}).to_dict()["held_out"]
    assert list(found["lift"]) == ["evpp", "sdpp", "evpp/sdpp"]
    for lift in found["lift"].values():
        assert sum(lift["claims"]) == pytest.approx(policies.amount.sum())
        assert sum(lift["exposure"]) == pytest.approx(len(policies))
    flat = policies["count"].mean()
    deviance = 2 * (special.xlogy(policies["count"], policies["count"] / flat)).sum()
    assert found["deviance"]["frequency"]["flat"] == pytest.approx(deviance, rel=0.005)
    assert all(part["model"] < part["flat"] for part in found["deviance"].values())


def test_claims_that_ignore_the_exposure_are_named_as_the_cause():
    policies = counted_book(frequency=0.2)
    policies["exposure"] = np.random.default_rng(0).uniform(0.1, 1, len(policies))
    message = codes(price(policies, data={}))["poor-calibration"].message
    assert f"there were {(policies.amount > 0).sum():,}: claims do not rise in step" in message


def test_a_large_level_whose_claims_are_missing_is_named():
    policies = counted_book(frequency=0.2)
    policies["broker"] = np.where(policies.index % 10 == 0, "new", "old")
    policies.loc[policies.broker == "new", ["amount", "count"]] = 0
    result = price(policies, ["zone", "broker"], model={"credibility": True})
    assert "where 'broker' is new" in codes(result)["outcome-factor"].message


def test_frequent_claims_under_the_logit_point_at_the_other_models():
    random = np.random.default_rng(0)
    policies = counted_book().assign(exposure=random.choice([0.25, 1], 4000))
    policies = with_claims(policies, 3.0, 100.0, random)
    assert '"cloglog"' in codes(price(policies, data={}))["poor-calibration"].message
    assert "poor-calibration" not in codes(price(policies, data={}, model={"frequency": "cloglog"}))


def test_one_huge_amount_is_blamed_for_the_levels_that_it_is_not_in():
    policies = rich_book(3000)
    policies.loc[policies.amount.idxmax(), "amount"] = 2e7
    result = price_rich(policies)
    messages = [x.message for x in result.notices if x.code == "poor-calibration"]
    assert messages
    assert all("up to 20,000,000.00" in message for message in messages)


def test_an_amount_that_exceeds_all_the_others_together_is_named():
    policies = counted_book(frequency=0.2)
    policies.loc[7, ["amount", "count"]] = 9_999_999, 1
    warning = codes(price(policies, model={"credibility": True}))["dominant-claim"]
    assert (warning.severity, warning.rows, warning.amount) == ("serious", [8], 9_999_999)
    assert "dominant-claim" not in codes(price(policies, data={"count": "count", "cap": 5000}))
