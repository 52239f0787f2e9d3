"""Covers and whole policies agree on what the years are, and on when they were."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import covers
from tests.support.years import FORECAST, book, by_year, price, price_payments


@pytest.mark.parametrize("unsold", [["2023Q1", "2023Q2"], ["2024Q4"]])
def test_a_cover_that_lacks_some_quarters_has_the_years_of_the_whole(unsold):
    policies, claims = covers.frames()
    year, quarter = 2023 + policies.policy % 8 // 4, policies.policy % 4 + 1
    policies = policies.assign(quarter=[f"{a}Q{b}" for a, b in zip(year, quarter, strict=True)])
    held = (policies.has_glass == "yes") & ~policies.quarter.isin(unsold)
    claims = claims[(claims.cover != "glass") | claims.policy.isin(policies.policy[held])]
    result = covers.price(
        policies.assign(has_glass=held, exposure=0.25),
        claims,
        exposure="exposure",
        data={"period": "quarter"},
        total=FORECAST,
    )
    glass = result.covers["glass"]
    assert by_year(glass, "period").tolist() == ["2023", "2024"]
    assert by_year(glass, "exposure") == approx(0.25 * held.groupby(year).sum().to_numpy())
    assert glass.summary()["book"]["policies"] == held[year == 2024].sum()
    assert by_year(result, "amount").sum() == approx(claims.paid.sum())
    assert glass.years["outlook"]["date"] == result.years["outlook"]["date"]


def test_whole_policies_are_dated_by_their_losses_as_their_covers_are():
    random, size, end = np.random.default_rng(0), 1500, pd.Timestamp(2025, 12, 31)
    start = pd.Timestamp(2022, 1, 1) + pd.to_timedelta(random.integers(0, 3 * 365, size), "D")
    policies = pd.DataFrame({"policy": range(size), "start": start, "year": start.year})
    policies["end"] = start + pd.Timedelta(days=365)
    row = np.repeat(np.arange(size), random.poisson(0.5, size))
    lost = start[row] + pd.to_timedelta(random.integers(0, 365, len(row)), "D")
    payments = pd.DataFrame({"policy": row, "loss_date": lost, "paid_on": lost})
    payments["paid"] = random.gamma(4, 250, len(row))
    payments["cover"] = random.choice(["fire", "water"], len(row))

    def outlook(names):
        result = price_payments(
            policies,
            payments,
            end.date(),
            data={"start": "start", "end": "end", "claim_key": None, "development": None},
            exposure=None,
            factors=[],
            covers=names and covers.covers(names),
        )
        return result.years["outlook"]

    # Policies that are written during 2025 have their losses around its end.
    forecast_day = date.fromisoformat(outlook(["fire", "water"])["date"])
    assert forecast_day.isoformat() == outlook(None)["date"]
    assert abs((forecast_day - end.date()).days) < 30


@pytest.mark.parametrize("total", [FORECAST, FORECAST | {"book": 400}])
def test_a_new_cover_is_left_to_chance_as_it_would_be_by_itself(total):
    """The cover that every year has is too small to count, so the whole is the new one."""
    rows = book((1, 1, 1, 1), policies=500)
    is_new = rows.year == rows.year.max()
    rows = rows.assign(has_new=is_new, new=rows.amount * is_new, old=rows.amount / 1000)
    both = {
        "old": {"data": {"amount": "old"}},
        "new": {"held": "has_new", "data": {"amount": "new"}},
    }
    whole = price(rows, total, {"count": None}, covers=both).years["outlook"]
    alone = price(rows[is_new], total, {"count": None}).years["outlook"]
    assert whole["expected"] == approx(alone["expected"], rel=0.01)
    assert whole["quantile"] == approx(alone["quantile"], rel=0.01)


@pytest.mark.parametrize(("since", "warned"), [(0, True), (3, False)])
def test_a_resample_of_years_that_lacked_a_large_cover_is_doubted(since, warned):
    rows = book((1, 1, 1, 1), policies=300)
    held = rows.year >= rows.year.max() - since
    rows = rows.assign(has_new=held, new=rows.amount * held)
    both = {"old": {}, "new": {"held": "has_new", "data": {"amount": "new"}}}
    found = price(rows, {"method": "exact"}, {"count": None}, covers=both).to_dict()["warnings"]
    doubts = [x["message"] for x in found if x["code"] == "changed-take-up"]
    assert len(doubts) == warned
    assert all("100% of the book in force holds it, but 25%" in x for x in doubts)
