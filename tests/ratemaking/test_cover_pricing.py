"""Several covers under one total, against separate runs and brute force."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing import InputError
from pricing.portfolio.simulation import simulate_years
from tests.support.covers import NAMES, covers, frames, price

POLICIES, CLAIMS = frames()


def by_policy(claims=CLAIMS):
    """One row a policy, and one column a cover."""
    paid = claims.pivot_table("paid", "policy", "cover", "sum")
    return paid.reindex(POLICIES.policy).fillna(0)[NAMES]


def holders(name):
    return POLICIES[POLICIES.get(f"has_{name}", POLICIES.policy.map(lambda _: "yes")) == "yes"]


def brute_force(amounts, years=4000):
    """Each cover's sums over resamples of whole policies."""
    claimants = amounts[amounts.any(axis=1)].to_numpy()
    chances = [1 / len(amounts)] * len(claimants)
    drawn = np.random.default_rng(5).multinomial(len(amounts), [*chances, 0], years)
    return drawn[:, :-1] @ claimants


@pytest.fixture(scope="module")
def result():
    return price(total={"method": "exact", "level": 0.95}, table={"source": "evpp"})


def test_a_cover_is_priced_as_its_own_portfolio_would_be_for_its_share(result):
    for name, cover in result.covers.items():
        alone = pricing.price(
            holders(name),
            claims=CLAIMS[CLAIMS.cover == name],
            amount="paid",
            factors=["driver_age", "vehicle"],
            data={"key": "policy"},
            total={"method": "fixed", "amount": cover.total},
            pricing={"methods": ["evpp"]},
            table={"source": "evpp"},
            compare={"folds": 0},
        )
        pd.testing.assert_frame_equal(cover.classes, alone.classes, rtol=1e-9)


def test_the_total_is_of_whole_policies_and_the_margin_goes_by_covariance(result):
    years = brute_force(by_policy())
    whole, parts = years.sum(axis=1), [cover.distribution for cover in result.covers.values()]
    margin = result.total - CLAIMS.paid.sum()
    assert margin == pytest.approx(np.quantile(whole, 0.95) - whole.mean(), rel=0.06)
    assert margin < 0.9 * (np.quantile(years, 0.95, axis=0) - years.mean(axis=0)).sum()
    shares = [np.cov(own, whole)[0, 1] / whole.var(ddof=1) for own in years.T]
    assert [part.margin_share for part in parts] == pytest.approx(shares, abs=0.015)
    collected = by_policy().sum() + margin * np.array([part.margin_share for part in parts])
    assert [part.amount for part in parts] == pytest.approx(collected.tolist())


@pytest.mark.parametrize("method", ["bootstrap", "parametric", "forecast"])
@pytest.mark.slow
def test_covers_that_always_claim_together_have_no_margin_to_spare(method):
    """Two copies of a cover cost twice one; were they independent, √2 times its margin."""
    own = CLAIMS[CLAIMS.cover == "liability"]
    total = {"method": method, "replicates": 3000, "level": 0.9}
    keys = {"total": total, "model": {"frequency": "poisson"}}
    one = price(claims=own, covers=None, **keys).distribution
    twins = pd.concat([own, own.assign(cover="twin")])
    two = price(claims=twins, covers=covers(["liability", "twin"]), **keys).distribution
    assert two.amount - two.mean == pytest.approx(2 * (one.amount - one.mean), rel=0.05)


@pytest.mark.parametrize(
    "total",
    [
        {"method": "bootstrap", "replicates": 200},
        {"method": "parametric", "replicates": 200, "basis": "policies", "book": 9000},
        {"method": "standard-formula"},
        {"method": "forecast", "cost_of_capital": 0.1},
        {"method": "fixed", "amount": 1e6},
        {"method": "fixed", "amount": 6e5},
    ],
    ids=str,
)
@pytest.mark.slow
def test_with_every_method_the_quotes_collect_the_one_total(total):
    found = price(total=total)
    quoted = found.tariff("evpp").quote(POLICIES)
    assert quoted.premium.sum() == pytest.approx(found.total)
    assert found.total == pytest.approx(total.get("amount", found.total))
    for name, cover in found.covers.items():
        assert quoted[f"premium_{name}"].sum() == pytest.approx(cover.total)
        assert (quoted[f"premium_{name}"] > 0).sum() == len(holders(name))
    assert "wrong-unit" not in {notice.code for notice in found.notices}


def test_each_cover_has_its_own_cap_reinsurance_and_trend():
    liability = {"data": {"cap": 5000}, "total": {"reinsurance": 1.5}}
    found = price(covers=covers(liability=liability, glass={"data": {"trend": 1.2}}))
    paid = {name: CLAIMS.paid[CLAIMS.cover == name] for name in NAMES}
    ceded = (by_policy().liability - 5000).clip(lower=0).sum()
    means = [paid["liability"].sum() + 0.5 * ceded, paid["damage"].sum(), 1.2 * paid["glass"].sum()]
    assert [cover.distribution.mean for cover in found.covers.values()] == pytest.approx(means)
    assert found.distribution.mean == pytest.approx(sum(means))


@pytest.mark.slow
def test_the_order_of_the_rows_changes_nothing():
    shuffled = (frame.sample(frac=1, random_state=1) for frame in (POLICIES, CLAIMS))
    totals = [[x.total for x in found.covers.values()] for found in (price(), price(*shuffled))]
    assert totals[0] == pytest.approx(totals[1], rel=1e-12)


@pytest.mark.parametrize("method", ["bootstrap", "parametric", "forecast"])
@pytest.mark.parametrize("count", [0, 1, 4])
def test_a_cover_with_too_few_claims_gets_a_flat_rate_and_a_warning(count, method):
    few = pd.DataFrame({"policy": range(1, count + 1), "cover": "flood", "paid": 5000.0})
    found = price(
        claims=pd.concat([CLAIMS, few]).astype({"policy": int}),
        covers=covers(["liability", "flood"]),
        total={"method": method, "replicates": 250},
        pricing={"methods": ["sdpp"]},
        table={"source": "sdpp"},
    )
    flood = found.covers["flood"]
    assert flood.flat and flood.portfolio["claim_total"] == 5000 * count
    [warning] = [notice for notice in found.notices if notice.code == "thin-cover"]
    assert warning.message.startswith("Cover flood: ") and warning.severity == "serious"
    for method in ("sdpp", "table"):
        rates = found.tariff(method).quote(POLICIES).premium_flood
        assert rates.nunique() == 1 and rates.sum() == pytest.approx(flood.total, rel=1e-3)
    assert flood.total > 0.7 * max(5000 * count, 1000)


def test_a_method_that_fails_in_one_cover_prices_no_policy():
    huge = CLAIMS.assign(paid=CLAIMS.paid.mask(CLAIMS.index == 0, 3e6))
    found = price(claims=huge, model={"basis": "poly:2"}, pricing={"methods": ["evpp", "tsper"]})
    assert found.priced == ["evpp"] and "tsper" in found.covers["damage"].priced
    with pytest.raises(InputError, match="tsper failed: in the cover liability"):
        found.tariff("tsper")


def test_a_cover_that_lacks_a_method_is_priced_by_its_own_first():
    glass = {"pricing": {"methods": ["evpp"]}}
    found = price(covers=covers(glass=glass), pricing={"methods": ["sdpp"]})
    used = found.summary()["methods"]["sdpp"]["covers"]
    assert used == {"liability": "sdpp", "damage": "sdpp", "glass": "evpp"}
    quoted = found.tariff("sdpp").quote(holders("glass"))
    assert set(quoted.premium_glass) == set(found.covers["glass"].premiums["evpp"])


@pytest.mark.slow
def test_a_cover_too_thin_for_a_triangle_is_developed_as_all_are_together():
    as_of = date(2025, 12, 31)
    policies, rows = (x.to_pandas() for x in simulate_years(500, 1, range(2022, 2026), as_of))
    newest = rows.claim[pd.to_datetime(rows.loss_date).dt.year == 2025].unique()[:2]
    rows["cover"] = np.where(rows.claim.isin(newest), "flood", "liability")
    data = {"period": "year", "claim_key": "claim", "claim_date": "loss_date", "booked": "paid_on"}
    keys = {"data": data | {"as_of": as_of, "development": "chain-ladder"}, "exposure": "exposure"}
    together = price(policies, rows, covers=None, **keys).summary()["periods"][-1]["development"]
    flood = price(policies, rows, covers=covers(["liability", "flood"]), **keys).covers["flood"]
    booked = rows.paid[rows.cover == "flood"].sum()
    assert together > 1.1
    assert flood.portfolio["claim_total"] == pytest.approx(together * booked, rel=1e-3)
    assert "uncertain-development" in {notice.code for notice in flood.notices}
    with pytest.raises(InputError, match=r"covers\.old: no policy in force in 2025 holds it"):
        ended = covers(["liability", "old"], old={"held": "had_old"})
        price(policies.assign(had_old=policies.year < 2025), rows, covers=ended, **keys)
