"""What `init` makes of columns that look like something else: numbers, codes and outcomes."""

import numpy as np
import pandas as pd
import pytest

from pricing.ratemaking.proposal import propose_spec
from pricing.spec.data import FileFormat

ROWS = 4000


def book(rng, risk=1.0):
    count = rng.poisson(0.15 * risk, ROWS)
    amount = (count * rng.lognormal(7, 1, ROWS)).round(2)
    return pd.DataFrame({"age": rng.integers(18, 80, ROWS), "claims": count, "amount": amount})


def guess(policies, claims=None):
    return propose_spec(policies, claims, FileFormat())


def with_repeats(rng, numbers):
    numbers = numbers.copy()
    numbers[rng.integers(0, ROWS, 60)] = numbers[rng.integers(0, ROWS, 60)]
    return numbers


@pytest.mark.parametrize(
    "numbers",
    [
        lambda rng: 200_114_978 + rng.permutation(np.cumsum(rng.integers(1, 4, ROWS))),
        lambda rng: np.cumsum(rng.integers(1, 90, ROWS)),
        lambda rng: rng.integers(1, 10**7, ROWS),
        lambda rng: rng.integers(4_100_000, 4_900_000, ROWS),
        lambda rng: np.repeat(np.cumsum(rng.geometric(0.5, ROWS // 4)), 4)[rng.permutation(ROWS)],
    ],
    ids=["gaps", "in order", "random", "one width", "four rows each"],
)
def test_an_identifier_with_repeats_is_no_factor_but_unrounded_measures_are(numbers):
    rng = np.random.default_rng(1)
    policies = book(rng).assign(
        a=with_repeats(rng, numbers(rng)),
        b=rng.lognormal(12, 0.8, ROWS).astype(int),
        c=rng.normal(1300, 250, ROWS).astype(int),
    )
    found = guess(policies)
    assert found.factors == found.smooth == ["age", "b", "c"]


@pytest.mark.parametrize(
    ("heading", "spread", "is_scattered"),
    [
        ("class", 0, False),
        ("CL", 0.8, False),
        ("x", 0.8, False),
        ("x", 0, True),
        ("naics", 0, True),
    ],
)
def test_class_codes_are_levels(heading, spread, is_scattered):
    rng = np.random.default_rng(2)
    codes = rng.choice(np.arange(1000, 9999), 60, False) if is_scattered else np.arange(1, 61)
    trade = rng.integers(0, 60, ROWS)
    found = guess(
        book(rng, 2 * rng.lognormal(0, spread, 60)[trade]).assign(**{heading: codes[trade]})
    )
    assert (found.factors, found.smooth) == (["age", heading], ["age"])


@pytest.mark.parametrize("heading", ["vehicle_group", "bonus_class", "x"])
def test_classes_that_are_numbered_by_risk_are_smoothed(heading):
    rng = np.random.default_rng(3)
    group = rng.integers(1, 31, ROWS)
    assert heading in guess(book(rng, np.exp(group / 15)).assign(**{heading: group})).smooth


def mines(rng):
    commodity = rng.choice(["sand", "stone", "metal", "coal"], ROWS, p=[0.55, 0.2, 0.1, 0.15])
    size = pd.Series(commodity).map({"sand": 0.02, "stone": 2, "metal": 10, "coal": 40}).to_numpy()
    seam = np.where(commodity == "coal", rng.lognormal(4, 0.9, ROWS).round(1), 0)
    return book(rng, size).assign(commodity=commodity, seam=seam)


def test_a_kind_of_risk_that_always_or_never_claims_is_a_factor():
    policies = mines(np.random.default_rng(4))
    for found in (guess(policies), guess(policies.drop(columns="claims"))):
        assert "commodity" in found.factors
        assert not any("after a claim" in doubt for doubt in found.doubts)
    written_off = np.where((policies.claims == 1) & (policies.index % 3 == 0), "yes", "on the road")
    assert "status" not in guess(policies.assign(status=written_off)).factors
    assert "commodity" in guess(policies.drop(columns=["claims", "amount"])).factors


@pytest.mark.parametrize("heading", ["NUM_INJURIES", "fatalities", "Numtpbi", "x"])
def test_a_count_of_what_happened_is_no_factor_but_a_count_of_children_is(heading):
    rng = np.random.default_rng(5)
    policies = book(rng)
    hurt = rng.poisson(0.9 * policies.claims + 0.02)
    others = {"num_children": rng.poisson(0.2, ROWS), "prior_accidents": rng.poisson(0.2, ROWS)}
    found = guess(policies.assign(**{heading: hurt}, **others))
    assert found.factors == ["age", *others]
    assert found.data["count"] == "claims"


@pytest.mark.parametrize(
    "key", [["branch", "contract", "item"], ["policy_no", "section", "risk"], ["a", "b", "c"]]
)
def test_a_key_of_three_columns_joins_the_claims(key):
    rng = np.random.default_rng(6)
    policies = book(rng).assign(
        **dict(zip(key, np.indices((20, 50, 4)).reshape(3, -1) + 1, strict=True))
    )
    claims = policies.loc[policies.claims > 0, [*key, "age", "amount"]]
    found = guess(policies.drop(columns=["claims", "amount"]), claims)
    assert (sorted(found.data["key"]), "age" in found.factors) == (sorted(key), True)
    assert not any("stop" in doubt for doubt in found.doubts)


def test_a_placeholder_is_a_marker_of_its_own_column_only():
    policies = book(np.random.default_rng(7))
    policies.loc[::50, "age"] = 999
    policies.loc[policies.index[policies.claims > 0][:5], "amount"] = 999
    assert guess(policies).data["missing"] == {"age": ["999"]}


def test_cancellations_leave_the_exposure_and_the_premium_their_roles():
    rng = np.random.default_rng(8)
    policies = book(rng).assign(
        policy=np.arange(ROWS), years=1.0, current=rng.integers(200, 900, ROWS)
    )
    reversals = policies[:400].assign(years=-rng.uniform(0.1, 0.9, 400), claims=0, amount=0.0)
    found = guess(pd.concat([policies, reversals]))
    assert (found.data["exposure"], found.data["current_premium"]) == ("years", "current")
    assert found.factors == ["age"]


def test_the_checks_of_a_run_are_shown_beforehand():
    policies = book(np.random.default_rng(9))
    policies["premium"] = (policies.age + 100) / 12
    assert any("check for months" in doubt for doubt in guess(policies).doubts)
