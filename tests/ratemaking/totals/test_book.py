"""Several periods, the size of the book, and reinsurance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pricing import InputError
from tests.support.books import counted_book, price

BY_YEAR = {"count": "count", "period": "year"}


def twice(policies):
    return pd.concat([policies.assign(year=year) for year in (2024, 2025)], ignore_index=True)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "bootstrap", "parametric"])
@pytest.mark.parametrize("frequency", ["poisson", "logit"])
def test_pooling_years_does_not_shrink_the_loading(method, frequency):
    policies = counted_book(1500, frequency=0.2)
    options = {"total": {"method": method, "replicates": 4000}, "model": {"frequency": frequency}}
    one, two = price(policies, **options), price(twice(policies), data=BY_YEAR, **options)
    assert two.total / 2 == pytest.approx(one.total, rel=1e-5 if method == "exact" else 0.015)
    assert two.distribution.standard_deviation / 2 == pytest.approx(
        one.distribution.standard_deviation, rel=0.05
    )


@pytest.mark.parametrize("book", [500, 8000])
def test_the_exact_total_of_a_book_of_equal_claims_is_binomial(book):
    policies = counted_book(2000, frequency=0.1)
    policies["amount"] = 100.0 * (policies.amount > 0)
    found = price(policies, data={}, total={"method": "exact", "book": book})
    claims = stats.binom.ppf(0.995, book, (policies.amount > 0).mean())
    assert found.total == pytest.approx(100 * claims * 2000 / book, rel=1e-4)


def test_each_period_has_its_own_trend():
    policies = counted_book(1000)
    found = price(twice(policies), data=BY_YEAR | {"trend": {"2024": 1.2, "2025": 1.1}})
    assert found.classes.claim_total.sum() == pytest.approx(2.3 * policies.amount.sum())
    with pytest.raises(InputError, match="no factor for the period '2025'"):
        price(twice(policies), data=BY_YEAR | {"trend": {"2024": 1.2}})


@pytest.mark.parametrize("method", ["exact", "bootstrap", "parametric", "standard-formula"])
def test_reinsurance_adds_its_price_to_the_total_of_the_capped_amounts(method):
    policies, total = counted_book(1000), {"method": method, "replicates": 500}
    ceded = price(policies, data={"count": "count", "cap": 600}, total=total | {"reinsurance": 1.3})
    kept = price(policies.assign(amount=np.minimum(policies.amount, 600)), total=total)
    excess = np.maximum(policies.amount - 600, 0).sum()
    assert ceded.total == pytest.approx(kept.total + 1.3 * excess)
