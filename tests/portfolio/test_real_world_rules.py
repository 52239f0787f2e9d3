"""Each rule for what real portfolios do, and the warning that it leaves."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import InputError, limits
from tests.support.portfolios import FACTORS, frame, price


def warning(result, code):
    return next(found for found in result.notices if found.code == code)


def coefficients(result, model):
    return result.models[model].summary["coefficients"]


def with_row(**cells):
    return pd.concat([frame(), frame()[:1].assign(**cells)], ignore_index=True)


def test_no_exposure_means_one_year():
    result = price(exposure=None)
    assert result.classes.exposure.sum() == warning(result, "no-exposure").count == 4000


def test_a_claim_on_zero_exposure_is_in_the_severity_but_not_the_frequency():
    result, plain = price(with_row(exposure=0, claim_amount=9000)), price()
    assert coefficients(result, "frequency") == pytest.approx(coefficients(plain, "frequency"))
    assert coefficients(result, "severity") != pytest.approx(coefficients(plain, "severity"))
    found = warning(result, "zero-exposure")
    assert (found.count, found.amount, found.rows) == (1, 9000, [4001])


def test_long_exposures_choose_cloglog():
    result = price(with_row(exposure=3.0))
    assert result.models["frequency"].summary["link"] == "cloglog"
    assert (warning(result, "cloglog-chosen").count, warning(result, "cloglog-chosen").rows) == (
        1,
        [4001],
    )


def test_recoveries_are_netted_and_a_net_recovery_is_no_claim():
    policies = frame()
    claims = policies.query("claim_amount > 0")[["policy", "claim_amount"]]
    first, second, free = *claims.policy[:2], policies.query("claim_amount == 0").policy.iloc[0]
    more = [
        (first, 0.1),
        (first, 0.2),
        (first, -claims.claim_amount.iloc[0] - 0.3),
        (second, -1.0),
        (free, -50.0),
    ]
    joined = pd.concat([claims, pd.DataFrame(more, columns=claims.columns)])
    result = price(policies, claims=joined, data={"key": "policy"})
    portfolio = result.to_dict()["portfolio"]
    assert portfolio["claimants"] == len(claims) - 1
    assert portfolio["claim_total"] == pytest.approx(joined.claim_amount.sum())
    assert warning(result, "recoveries").count == 3


def test_a_rare_level_shares_the_coefficients_of_the_level_with_most_exposure():
    result = price(with_row(vehicle="amphibious", driver_age="60+", claim_amount=99.0))
    premiums = result.classes.evpp["60+"]
    assert premiums["amphibious"] == premiums["compact"]
    found = warning(result, "rare-level")
    assert (found.count, found.amount, found.rows) == (1, 99, [4001])


def test_empty_cells_are_no_claim_and_the_missing_level():
    result = price(with_row(vehicle=None, claim_amount=np.nan))
    assert "(missing)" in result.classes.index.get_level_values("vehicle")
    assert warning(result, "empty-amount").rows == warning(result, "missing-level").rows == [4001]


def test_redundant_factors_are_dropped_and_named():
    policies = frame().assign(same="x", copy=lambda rows: rows.vehicle == "sports")
    result = price(policies, factors=[*FACTORS, "same", "copy"])
    assert "'same'" in warning(result, "dropped-factor").message
    assert "copy=TRUE" in warning(result, "dropped-column").message
    assert result.premiums["evpp"] == pytest.approx(price().premiums["evpp"])


def test_a_break_starts_the_next_band_and_numbers_sort_as_numbers():
    policies = frame().assign(
        age=lambda rows: 20 + rows.policy % 3 * 5, bonus=lambda rows: 9 + rows.policy % 2
    )
    result = price(policies, factors=["age", "bonus"], model={"bands": {"age": [25, 30]}})
    assert list(coefficients(result, "frequency")) == [
        "intercept",
        "age=25 to <30",
        "age=30+",
        "bonus=10",
    ]
    assert result.classes.policies["<25"].sum() == (policies.age == 20).sum()


@pytest.mark.parametrize(
    ("cells", "place"),
    [
        ({"exposure": -1}, "row 4001, column 'exposure'"),
        ({"exposure": None}, "row 4001, column 'exposure'"),
        ({"exposure": np.inf}, "row 4001, column 'exposure'"),
        ({"claim_amount": "pending"}, "row 4001, column 'claim_amount'"),
    ],
)
def test_an_invalid_row_is_an_error_or_is_left_out_and_listed(cells, place):
    total = {"method": "fixed", "amount": price().total}
    with pytest.raises(InputError, match=place):
        price(with_row(**cells), total=total)
    result = price(with_row(**cells), total=total, data={"on_invalid": "exclude"})
    assert warning(result, "excluded-rows").rows == [4001]
    assert result.premiums["evpp"] == pytest.approx(price().premiums["evpp"])


def test_a_numeric_term_far_from_zero_prices_like_one_near_it():
    methods, keys = ["evpp", "tspqr", "tsqr"], {"model": {"numeric": ["month"]}}
    near, far = (
        price(frame().assign(month=start + frame().policy % 12), methods, **keys)
        for start in (1, 202401)
    )
    assert "202401" in warning(far, "shifted-term").message
    for method in methods:
        assert far.premiums[method] == pytest.approx(near.premiums[method], rel=1e-5)


def test_a_wild_numeric_value_is_pointed_at():
    policies = with_row().assign(value=[*range(4000), 999_999])
    assert warning(price(policies, model={"numeric": ["value"]}), "outlying-value").rows == [4001]


def test_a_quote_keeps_a_row_whose_levels_are_all_missing():
    policies = frame().replace("sports", None)
    quoted = price(policies, factors=["vehicle"]).tariff("evpp").quote(policies[["vehicle"]])
    assert len(quoted) == 4000


def test_orphan_claims_and_repeated_keys_are_errors():
    claims = pd.DataFrame({"policy": [1, 99999], "claim_amount": [5.0, 6.0]})
    with pytest.raises(
        InputError, match=r"row 2, column 'policy': '99999' is the key of no policy"
    ):
        price(claims=claims, data={"key": "policy"})
    with pytest.raises(InputError, match="more than one policy"):
        price(with_row(), claims=claims[:1], data={"key": "policy"})


def test_too_few_claimants_gives_both_numbers():
    policies = frame()[:60]
    with pytest.raises(
        InputError, match=f"{(policies.claim_amount > 0).sum()} claimants.* at least 10"
    ):
        price(policies)


def test_limits_are_refused_by_name(monkeypatch):
    with pytest.raises(InputError, match=r"'policy' has 4,000 levels; the limit is 2,000"):
        price(factors=["policy"])
    for limit in ("DESIGN_COLUMNS", "ROWS"):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="limit"):
            patch.setattr(limits, limit, 3)
            price()


def test_the_public_names_are_exactly_these():
    public = [
        "FitError",
        "InputError",
        "PricingError",
        "Result",
        "Tariff",
        "__version__",
        "price",
        "tail_measures",
    ]
    assert pricing.__all__ == public
    assert all(getattr(pricing, name) for name in public)
