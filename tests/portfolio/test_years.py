"""The book in force is a whole year's, however the periods are written."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pricing
from pricing.ratemaking.earlier_releases import SecondReleaseExperience
from pricing.ratemaking.experience.trend import trended_amounts
from tests.support.meaning import annual_book, dated_book, read, serious

KEYS = {"exposure": "years", "period": "period", "key": "id"}


def by_period(periods, years, rows=200):
    parts = [annual_book(rows, at).assign(period=x, years=years) for at, x in enumerate(periods)]
    return pd.concat(parts, ignore_index=True)


def months(first="2024-04", count=27):
    return pd.period_range(first, periods=count, freq="M")


@pytest.mark.parametrize(
    ("periods", "share"),
    [
        (months().strftime("%Y-%m"), 12),
        (months().strftime("%b %Y"), 12),
        (months().strftime("%Y-%m-01"), 12),
        (months().strftime("01/%m/%Y"), 12),
        (months().to_timestamp(how="end").date, 12),
        (pd.period_range("2024Q2", periods=9, freq="Q").astype(str), 4),
    ],
)
def test_short_periods_are_summed_into_years_back_from_the_latest(periods, share):
    found = read(by_period(periods, 1 / share), **KEYS)
    years = found.portfolio.years
    exposure = np.bincount(years.column.codes, found.portfolio.exposure)
    assert exposure == pytest.approx([50, 200, 200])
    days = [pd.Timestamp(day).toordinal() for day in ("2025-07-01", "2026-07-01")]
    assert list(years.spans[-1]) == days
    assert found.portfolio.book.exposure.sum() == pytest.approx(200)
    assert not serious(found)
    earlier = SecondReleaseExperience.book_of(found.portfolio)
    assert earlier.exposure.sum() == pytest.approx(200 / share)


def test_one_year_has_the_same_premiums_by_year_and_by_month():
    book = by_period(months("2025-01", 12).strftime("%Y-%m"), 1 / 12).assign(year=2025)
    totals = [
        pricing.price(
            book,
            amount="paid",
            exposure="years",
            factors=["zone"],
            data={"period": period},
            total={"method": "exact"},
            pricing={"methods": ["evpp"]},
            compare={"folds": 0},
        ).total
        for period in ("year", "period")
    ]
    assert totals[0] == pytest.approx(totals[1])


@pytest.mark.parametrize(("shown", "labels"), [("YEAR4.", 2), ("YYQ6.", 8), ("MONYY7.", 24)])
def test_a_sas_date_is_the_period_that_its_format_shows(tmp_path, shown, labels):
    days = np.arange(731) + (pd.Timestamp("2024-01-01") - pd.Timestamp("1960-01-01")).days
    book = annual_book(731).assign(period=days.astype(float))
    pyreadstat.write_xport(book, tmp_path / "a.xpt", variable_format={"period": shown})
    portfolio = read(tmp_path / "a.xpt", **KEYS).portfolio
    assert len(portfolio.period.levels) == labels
    assert (portfolio.book.name, len(portfolio.book.rows)) == ("2025", 365)


def test_part_of_a_year_stands_for_a_whole_years_book():
    def book(policies, **keys):
        found = read(policies, **KEYS | keys)
        return found.portfolio.book.exposure.sum(), [*serious(found)]

    whole = pytest.approx(200, rel=0.02)
    assert book(by_period(months(count=6).strftime("%Y-%m"), 1 / 12)) == (whole, [])
    policies = by_period([2024, 2025], 1.0)
    policies.loc[policies.period == 2025, "years"] = 0.5
    assert book(policies, as_of="2025-06-30") == (whole, [])
    assert book(policies) == (whole, ["short-period"])
    assert book(by_period([202412, 202512], 1.0)) == (whole, [])


def test_half_a_years_writings_stand_for_those_in_force():
    policies = dated_book("2019-07-01", days=546, rows=4500)
    found = read(policies, start="start", end="end", period="year", as_of="2019-07-01")
    in_force = (policies.end >= "2019-07-01").sum()
    assert found.portfolio.book.exposure.sum() == pytest.approx(in_force)
    assert not serious(found)


def test_short_periods_that_name_no_date_are_stopped():
    assert "2025-01" in serious(read(by_period(range(1, 13), 1 / 12), **KEYS))["short-period"]
    assert not serious(read(by_period(range(1, 4), 1.0), **KEYS))


def test_a_trend_for_a_year_is_for_its_months_too():
    book = by_period(months("2024-11", 4).strftime("%Y-%m"), 1 / 12)
    found = trended_amounts(read(book, **KEYS).portfolio, {"2024": 2, "2025": 3, "2025-02": 5})
    assert found == pytest.approx(book.paid * np.repeat([2, 2, 3, 5], 200))
