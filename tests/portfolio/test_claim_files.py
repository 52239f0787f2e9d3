"""Several rows of a claims file may be one claim."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.errors import InputError
from tests.support.meaning import annual_book, read, serious

POLICIES = annual_book().drop(columns="paid")
JOIN = {"key": "id", "exposure": "years"}
KEYED = JOIN | {"claim_key": "claim_no", "booked": "on"}
COUNTING = {"factors": ["zone"], "frequency": "poisson"}


def claims(seed=0):
    random = np.random.default_rng(seed)
    owner = np.repeat(POLICIES.id, random.poisson(0.2, len(POLICIES))).to_numpy()
    paid = random.lognormal(7, 1.2, len(owner)).round(2)
    return pd.DataFrame({"id": owner, "claim_no": np.arange(len(owner)) + 500, "paid": paid})


def valuations(seed=0):
    final = claims(seed)
    noise = np.random.default_rng(seed + 9).lognormal(-0.1, 0.4, len(final))
    early = final.assign(paid=(final.paid * noise).round(2), on="2025-12-31")
    return pd.concat([final.assign(on="2026-06-30"), early])


def payments(seed=0):
    random, final = np.random.default_rng(seed + 9), claims(seed)
    rows = final.loc[final.index.repeat(random.integers(1, 4, len(final)))]
    share = pd.Series(random.gamma(4, size=len(rows)), rows.index)
    day = pd.Timestamp("2025-01-01") + pd.to_timedelta(random.integers(0, 500, len(rows)), "D")
    return rows.assign(paid=rows.paid * share / share.groupby(level=0).transform("sum"), on=day)


@pytest.mark.parametrize(
    "columns",
    [{}, {"on": "valuation_date"}, {"claim_no": "x", "on": "y"}],
    ids=["number", "number and date", "nothing"],
)
def test_valuations_that_are_summed_are_stopped(columns):
    found = read(POLICIES, valuations().rename(columns=columns), model=COUNTING, **JOIN)
    assert "data.claim_key" in serious(found)["repeated-claims"]


def test_valuations_that_fall_and_name_no_date_are_stopped_too():
    final = claims()
    rows = pd.concat([final.assign(paid=final.paid * 1.2), final])
    assert "valuations" in serious(read(POLICIES, rows, **JOIN))["repeated-claims"]


def test_customers_with_many_claims_of_their_own_size_are_quiet():
    random = np.random.default_rng(0)
    owner = np.repeat(POLICIES.id, random.poisson(random.gamma(0.5, 4, len(POLICIES)))).to_numpy()
    paid = random.lognormal(4, 1.5, len(POLICIES))[owner] * random.lognormal(0, 0.7, len(owner))
    assert not serious(read(POLICIES, pd.DataFrame({"id": owner, "paid": paid}), **JOIN))


def test_the_latest_valuation_by_the_extract_stands():
    rows = valuations()
    assert "claim_rows" in serious(read(POLICIES, rows, **KEYED))["repeated-claims"]
    for as_of, day in ((None, "2026-06-30"), ("2026-03-31", "2025-12-31")):
        found = read(POLICIES, rows, claim_rows="valuations", as_of=as_of, **KEYED)
        assert found.portfolio.amount.sum() == pytest.approx(rows.paid[rows.on == day].sum())
        assert found.portfolio.count.sum() == len(claims())
        assert not serious(found)
        figures = found.reconciliation
        priced = figures["amount_read"] - figures["amount_filtered"]
        assert priced == pytest.approx(found.portfolio.amount.sum())


@pytest.mark.parametrize("seed", range(3))
def test_payments_are_one_claim_and_single_rows_are_quiet(seed):
    assert not serious(read(POLICIES, claims(seed), model=COUNTING, **JOIN))
    rows = payments(seed)
    assert not serious(read(POLICIES, rows, **JOIN))
    assert "claim_key" in serious(read(POLICIES, rows, model=COUNTING, **JOIN))["repeated-claims"]
    found = read(POLICIES, rows.assign(n=1), count="n", **KEYED)
    assert not serious(found)
    assert found.portfolio.count.sum() == len(claims(seed))
    assert found.portfolio.amount.sum() == pytest.approx(claims(seed).paid.sum())


def test_payments_that_are_taken_for_valuations_are_stopped():
    rows = payments().drop_duplicates(["claim_no", "on"])
    assert (
        "too low"
        in serious(read(POLICIES, rows, claim_rows="valuations", **KEYED))["repeated-claims"]
    )


def test_a_filter_that_drops_only_the_latest_valuation_is_stopped():
    rows = valuations()
    rows.loc[(rows.on == "2026-06-30") & (rows.claim_no % 10 == 0), "paid"] = 0
    keys = KEYED | {"claim_rows": "valuations"}
    found = read(POLICIES, rows, claims_where={"paid": {"above": 0}}, **keys)
    assert "claims_where" in serious(found)["repeated-claims"]
    assert not serious(read(POLICIES, rows, claims_where={"on": "2025-12-31"}, **keys))


def test_two_valuations_on_one_day_are_refused():
    rows = pd.DataFrame({"id": 1, "claim_no": 7, "on": "2026-06-30", "paid": [5.0, 6.0]})
    with pytest.raises(InputError, match=r"two different valuations.*data\.claim_key"):
        read(POLICIES, rows, claim_rows="valuations", **KEYED)


def test_a_corrected_date_of_loss_moves_the_claim_but_a_number_used_again_is_another():
    policies = pd.concat([POLICIES.assign(year=year) for year in (2024, 2025)])
    keys = KEYED | {"period": "year", "claim_date": "loss", "claim_rows": "valuations"}
    rows = valuations()
    rows["loss"] = np.where(rows.on == "2025-12-31", "2024-12-31", "2025-01-01")
    amount = read(policies, rows, **keys).portfolio.amount
    assert amount.reshape(2, -1).sum(axis=1) == pytest.approx([0, claims().paid.sum()])
    rows = rows.drop_duplicates(["id", "on"]).assign(claim_no=1)
    assert read(policies, rows, **keys).portfolio.amount.sum() == pytest.approx(rows.paid.sum())


def test_with_a_claim_key_the_cap_is_for_each_claim():
    def expected(**keys):
        result = pricing.price(
            POLICIES,
            claims=payments(),
            amount="paid",
            factors=["zone"],
            model={"frequency": "poisson"},
            data={"key": "id", "cap": 3000, "trend": 1.1, "claim_rows": "movements"} | keys,
            total={"method": "standard-formula"},
            pricing={"methods": ["evpp"]},
            compare={"folds": 0},
            exposure="years",
        )
        return (result.classes.pure_premium * result.classes.exposure).sum()

    trended = claims().paid * 1.1
    assert expected(claim_key="claim_no") == pytest.approx(trended.clip(upper=3000).sum())
    assert expected() == pytest.approx(trended.groupby(claims().id).sum().clip(upper=3000).sum())
