"""Development, against the published triangles and payments whose ultimate is known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pricing import InputError
from tests.support.years import book, by_year, paid_book, price, price_payments, serious

END = date(2025, 12, 31)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reserve", "error"), [("raa", 52_135, 26_909), ("taylor-ashe", 18_680_856, 2_447_095)]
)
@pytest.mark.parametrize("rows", ["movements", "valuations"])
def test_the_published_triangles_as_claims_files(shared, name, reserve, error, rows):
    cells = pd.read_csv(shared / "data" / "triangles.csv").query("triangle == @name")
    paid = cells.cumulative
    if rows == "movements":
        paid = paid - cells.groupby("origin").cumulative.shift(fill_value=0)
    dates = {
        "loss_date": cells.origin.astype(str) + "-07-01",
        "paid_on": cells.valued.astype(str) + "-12-31",
    }
    payments = pd.concat(
        pd.DataFrame(dates).assign(policy=at, claim=cells.origin, paid=paid / 3) for at in range(3)
    )
    policies = pd.merge(
        pd.DataFrame({"policy": range(9), "exposure": 1}),
        pd.DataFrame({"year": cells.origin.unique()}),
        how="cross",
    )
    as_of = date(cells.valued.max(), 12, 31)
    result = price_payments(policies, payments, as_of, {"claim_rows": rows}, factors=[])
    assert (by_year(result, "developed") - by_year(result, "amount")).sum() == approx(
        reserve, abs=1
    )
    triangle = result.summary()["triangle"]
    assert triangle["standard_error"] == approx(error, abs=1)
    assert triangle["months"] == list(range(12, 121, 12))
    newest = triangle["standard_errors"][-1] / triangle["ultimates"][-1]
    assert newest < by_year(result, "variation")[-1] < newest + 0.5
    assert ("uncertain-development" in serious(result)) == (name == "raa")


@pytest.mark.slow
@pytest.mark.parametrize("as_of", [END, date(2025, 6, 30), date(2026, 3, 31)], ids=str)
def test_simulated_payments_are_developed_to_their_ultimate_whenever_the_extract_is_made(as_of):
    policies, payments = paid_book(as_of, 12_000)
    result = price_payments(policies, payments, as_of)
    truth = policies.groupby("year").true_ultimate.sum().to_numpy()
    assert by_year(result, "amount")[-1] < 0.9 * truth[-1]
    assert by_year(result, "developed") == approx(truth, rel=0.04)
    assert not serious(result)
    trends, emergence = result.summary()["trends"], result.years["emergence"]
    assert (trends["frequency"]["annual"], trends["severity"]["annual"]) == approx(
        (0, 0.07), abs=0.025
    )
    # Claims are reported after a mean of 35 days, and 40% is paid a mean of 200 days after that.
    days = 365.25 * np.array(emergence["ages"])
    assert emergence["counts"] == approx(1 - np.exp(-(days + 1) / 35), abs=0.02)
    late = (200 * np.exp(-days / 200) - 35 * np.exp(-days / 35)) / 165
    assert emergence["amounts"] == approx(1 - 0.6 * np.exp(-days / 35) - 0.4 * late, abs=0.025)


@pytest.mark.slow
def test_years_of_underwriting_are_developed_and_dated_by_their_losses():
    random, size, end = np.random.default_rng(0), 20_000, pd.Timestamp(END)
    start = end - pd.to_timedelta(random.integers(0, 5 * 365, size), "D")
    policies = pd.DataFrame({"policy": range(size), "start": start, "year": start.year})
    policies["end"] = start + pd.Timedelta(days=365)
    row = np.repeat(np.arange(size), random.poisson(1, size))
    lost = start[row] + pd.to_timedelta(random.integers(0, 365, len(row)), "D")
    paid = random.gamma(4, 250, len(row)) * 1.05 ** ((lost - end).days / 365)
    booked = lost + pd.to_timedelta(random.exponential(120, len(row)).astype(int), "D")
    payments = pd.DataFrame({"policy": row, "loss_date": lost, "paid_on": booked, "paid": paid})
    result = price_payments(
        policies,
        payments[booked <= end],
        data={"start": "start", "end": "end", "claim_key": None},
        exposure=None,
        factors=[],
        total={"method": "forecast", "effective": date(2026, 1, 1)},
    )
    truth = payments.paid[lost <= end].groupby(start.year[row][lost <= end].to_numpy()).sum()
    assert by_year(result, "developed") == approx(truth.to_numpy(), rel=0.05)
    assert result.classes.pure_premium.iloc[0] == approx(1050, rel=0.05)
    assert not serious(result)


def test_the_tail_multiplies_every_factor_and_the_order_of_the_rows_changes_nothing():
    policies, payments = paid_book(policies=500)
    plain = price_payments(policies, payments)
    tailed = price_payments(policies[::-1], payments[::-1], data={"development_tail": 1.05})
    assert by_year(tailed, "development") == approx(1.05 * by_year(plain, "development"), rel=1e-12)
    assert tailed.total == approx(1.05 * plain.total, rel=1e-7)
    undeveloped = price_payments(policies, payments, data={"development": None})
    assert "of the claims of 2025 are yet to come" in serious(undeveloped)["incomplete-year"]


def test_amounts_are_developed_then_trended_then_capped():
    rows, factors, trend = (
        book(policies=400),
        {2022: 1.1, 2023: 1.5},
        {2021: 1.2, 2022: 1.1, 2023: 1},
    )
    data = {"development": factors, "development_tail": 1.02, "trend": trend, "cap": 2000}
    found = price(rows, data=data).summary()
    final = rows.amount * rows.year.map(factors).fillna(1) * 1.02 * rows.year.map(trend)
    assert [x["development"] for x in found["periods"]] == approx([1.02, 1.122, 1.53])
    assert found["portfolio"]["claim_total"] == approx(final.sum())
    assert found["calibration"]["actual"] == approx(final.clip(upper=2000).sum())


def test_a_table_of_factors_with_a_slip_or_from_last_year_is_stopped():
    rows = book(policies=300)
    with pytest.raises(InputError, match="factor for 2032, which is no period"):
        price(rows, data={"development": {2022: 1.1, 2032: 1.4}})
    stale = serious(price(rows, data={"development": {2021: 1.03, 2022: 1.1}}))
    assert "but not the later 2023" in stale["incomplete-year"]


def test_a_triangle_that_is_too_thin_says_what_to_do():
    with pytest.raises(InputError, match=r"too thin.*claims from 3 years.*give a factor for each"):
        price_payments(*paid_book(policies=300, first=2024))
    policies, payments = paid_book(policies=500)
    with pytest.raises(InputError, match="nothing is booked yet for 2025"):
        price_payments(policies, payments[payments.loss_date < date(2025, 1, 1)])
