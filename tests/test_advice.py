"""A warning advises setting a key while it is unset, and something else once it is set."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support.books import counted_book, price


def advised(result, code):
    """The keys that the warnings of a code tell the user to set."""
    messages = " ".join(x.message for x in result.notices if x.code == code)
    assert messages
    leads = r"(?:[Ss]et|and|with|;) (\w+\.[a-z_]+)"
    return set(re.findall(leads, messages))


def with_claims_file(rows, policies=None, **data):
    policies = counted_book(400) if policies is None else policies
    policies = policies.drop(columns=["amount", "count"]).assign(policy=range(len(policies)))
    return price(policies, claims=pd.DataFrame(rows), data={"key": "policy"} | data)


def huge_claim(**data):
    policies = counted_book(1500, frequency=0.2)
    policies.loc[7, ["amount", "count"]] = 2e7, 1
    return price(policies, data={"count": "count"} | data)


def all_claim(**data):
    policies = counted_book(600)
    policies.loc[policies.zone == "c", ["amount", "count"]] = 300.0, 1
    return price(policies, data=data, model={"frequency": "cloglog"})


def orphan(**data):
    rows = {"policy": [*range(100), 999], "amount": np.linspace(50, 500, 101), "kind": "a"}
    return with_claims_file(rows, on_invalid="exclude", **data)


def valuations(**data):
    first = np.random.default_rng(0).gamma(2, 200, 100)
    rows = {"policy": np.tile(range(100), 2), "amount": np.append(first, 1.2 * first)}
    rows |= {"claim_no": rows["policy"], "day": np.repeat(["2025-06-30", "2025-12-31"], 100)}
    return with_claims_file(rows, **data)


@pytest.mark.parametrize(
    ("run", "code", "key", "value"),
    [
        (huge_claim, "poor-calibration", "cap", 1e7),
        (all_claim, "all-claim", "count", "count"),
        (orphan, "excluded-rows", "claims_where", {"kind": "a"}),
        (valuations, "repeated-claims", "claim_key", "claim_no"),
        (valuations, "repeated-claims", "booked", "day"),
    ],
)
def test_no_warning_advises_setting_what_is_set(run, code, key, value):
    assert f"data.{key}" in advised(run(), code)
    assert f"data.{key}" not in advised(run(**{key: value}), code)
