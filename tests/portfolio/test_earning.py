"""Exposure counts once, and only as far as it was earned."""

import numpy as np
import pandas as pd
import pytest

from pricing.errors import InputError
from tests.support.meaning import annual_book, dated_book, read, serious

DATES = {"start": "start", "end": "end", "key": "id"}


def claims_of(book):
    return book.query("paid > 0")[["id", "loss", "paid"]]


@pytest.mark.parametrize("as_of", ["2019-01-01", "2019-04-01"])
def test_expiry_dates_after_the_extract_are_stopped_and_as_of_cuts_them(as_of):
    book = dated_book(as_of)
    assert "data.as_of" in serious(read(book, **DATES))["unearned-exposure"]
    with_claims = read(book.drop(columns="paid"), claims_of(book), claim_date="loss", **DATES)
    assert "unearned-exposure" in serious(with_claims)
    found = read(book, as_of=as_of, **DATES)
    earned = (book.end.clip(upper=as_of) - book.start).dt.days.sum() / 365.25
    assert found.portfolio.exposure.sum() == pytest.approx(earned)
    assert found.portfolio.book.exposure.sum() == pytest.approx(3000 * 365 / 365.25)
    assert not serious(found)


@pytest.mark.parametrize("seed", range(5))
def test_a_book_that_has_run_off_is_quiet_even_if_short_rows_claim_more(seed):
    book = dated_book("2020-06-01", seed=seed)
    written_off = book.paid > 3000
    book["end"] = book.end.mask(written_off, book.loss + pd.Timedelta(days=1))
    assert not serious(read(book, **DATES))
    assert not serious(read(book.drop(columns="paid"), claims_of(book), claim_date="loss", **DATES))


def test_as_of_ends_open_rows_and_filters_later_ones():
    book = pd.DataFrame(
        {
            "id": [1, 2, 3, 1],
            "zone": "a",
            "start": ["2020-01-01", "2020-01-01", "2020-01-01", "2021-01-01"],
            "end": ["2021-01-01", "", "9999-12-31", "2022-01-01"],
        }
    )
    claims = pd.DataFrame({"id": 1, "loss": ["2020-03-01", "2020-08-01"], "paid": [5.0, 7.0]})
    found = read(book, claims, as_of="2020-07-01", claim_date="loss", days_per_year=364, **DATES)
    assert found.portfolio.exposure.tolist() == [0.5] * 3
    assert [found.reconciliation[f"{x}_filtered"] for x in ("rows", "amount")] == [1, 7]


def test_an_as_of_that_is_too_early_or_cannot_cut_is_stopped():
    book = dated_book("2020-06-01")
    assert "too high" in serious(read(book, as_of="2018-07-01", **DATES))["unearned-exposure"]
    undated = {"exposure": "years", "as_of": "2018-07-01"}
    assert "unused-as-of" in serious(read(book, **undated))
    assert "unearned-exposure" in serious(read(book, period="year", **undated))
    with pytest.raises(InputError, match=r"no row starts before data\.as_of"):
        read(book, as_of="2017-01-01", **DATES)


def test_rows_of_one_key_may_follow_but_not_overlap_each_other():
    book = dated_book("2021-01-01")
    changed = book[:600].assign(start=book.start + pd.Timedelta(days=100), paid=0.0)
    message = serious(read(pd.concat([book, changed]), **DATES))["overlapping-rows"]
    assert f"{600 * 265 / 365.25:.1f} years twice" in message
    book.loc[:599, "end"] = changed.start
    assert not serious(read(pd.concat([book, changed]), **DATES))
    undated = {"exposure": "years", "period": "year", "key": "id"}
    assert "overlapping-rows" in serious(read(pd.concat([book, changed]), **undated))


ENTRIES = pd.DataFrame(
    [
        (1, "a", 1.0, 100, 1, 400),
        (1, "a", -0.25, -30, 0, -100),
        # Moved to another zone with 0.4 of the year to go.
        (2, "a", 1.0, 0, 0, 400),
        (2, "a", -0.4, 0, 0, -160),
        (2, "b", 0.4, 50, 1, 500),
        # Reversed with its claim, and written again.
        (3, "a", 1.0, 70, 1, 400),
        (3, "a", -1.0, -70, -1, -400),
        (3, "b", 1.0, 70, 1, 500),
        # The reversal names no zone.
        (4, None, -0.5, 0, 0, None),
        (4, "b", 1.0, 0, 0, 500),
    ],
    columns=["id", "zone", "years", "paid", "claims", "premium"],
)


def test_cancellations_are_netted_with_the_rows_that_they_reverse():
    keys = {"key": "id", "exposure": "years", "count": "claims", "current_premium": "premium"}
    found = read(ENTRIES, **keys)
    portfolio = found.portfolio
    assert portfolio.exposure.tolist() == [0.75, 0.6, 0.4, 1, 0.5]
    assert portfolio.amount.tolist() == [70, 0, 50, 70, 0]
    assert portfolio.count.tolist() == [1, 0, 1, 1, 0]
    assert found.reconciliation["rows_filtered"] == 5
    assert found.reconciliation["amount_read"] == 190
    backwards = read(ENTRIES[::-1], **keys).portfolio
    assert sorted(backwards.exposure) == sorted(portfolio.exposure)


def test_a_cancelled_policy_keeps_the_claims_of_a_claims_file():
    policies = ENTRIES[ENTRIES.id != 2].drop(columns="paid")
    claims = pd.DataFrame({"id": [1, 3], "paid": [5.0, 7.0]})
    assert read(policies, claims, key="id", exposure="years").portfolio.amount.tolist() == [5, 7, 0]


def test_netting_keeps_the_total_exposure_and_claims():
    random, book = np.random.default_rng(1), annual_book(600)
    book["id"] //= 3
    reversals = book.sample(300, random_state=1).assign(years=-random.random(300), paid=0.0)
    entries = pd.concat([book, reversals])
    portfolio = read(entries, key="id", exposure="years").portfolio
    assert portfolio.exposure.sum() == pytest.approx(entries.years.sum())
    assert portfolio.amount.sum() == pytest.approx(entries.paid.sum())
    assert portfolio.exposure.max() <= 1.005


def test_cancellations_that_cannot_be_netted_are_not_dropped_in_silence():
    with pytest.raises(InputError, match=r"same data\.key") as refusal:
        read(ENTRIES, exposure="years")
    assert "on_invalid" not in str(refusal.value)
    with pytest.raises(InputError, match=r"row 2, column 'years'"):
        read(ENTRIES[:2].assign(years=[1, -1.5]), key="id", exposure="years")
    filtered = read(ENTRIES, key="id", exposure="years", where={"years": {"above": 0}})
    assert "cancellations" in serious(filtered)["unearned-exposure"]
