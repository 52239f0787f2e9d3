"""A fold keeps a customer's rows together."""

import numpy as np
import pandas as pd
import pytest

from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.experience.groups import group_policies
from pricing.ratemaking.randomness import Stream
from tests.support.books import codes, price, with_claims

KEYED = {"count": "count", "key": ["policy"], "period": "year"}


def renewed_book(policies=600, years=5, seed=0):
    """The same policies every year. They differ much, but not by their agent."""
    random = np.random.default_rng(seed)
    book = pd.DataFrame({"policy": np.arange(policies), "exposure": 1.0})
    book = book.assign(agent=book.policy % 100, own=random.gamma(0.5, 2, policies))
    book = pd.concat([book.assign(year=2020 + at) for at in range(years)], ignore_index=True)
    return with_claims(book, 0.4 * book.own, 500, random)


def test_each_customer_is_tested_once_and_whole():
    book = renewed_book(200)
    customer = np.where(book.policy < 20, -1, book.policy)
    # The class tells the policy, except among those that share the last one.
    index = np.minimum(book.policy.to_numpy(), 150)
    groups = group_policies(
        index, book.exposure.to_numpy(), book.amount.to_numpy(), customer=customer
    )
    folds, tested_rows = Folds(groups, 4, seed=1), np.zeros(151)
    for fold in range(4):
        trained, tested = (np.bincount(x.class_index, x.count, 151) for x in folds.split(fold))
        assert (trained + tested).tolist() == np.bincount(index).tolist()
        assert set(tested[20:150]) == {0, 5}
        assert tested[150] % 5 == 0
        assert set(tested[:20]) - {0, 5}, "rows with no customer stand alone"
        tested_rows += tested
    assert tested_rows.tolist() == np.bincount(index).tolist()
    inner = Folds(folds.split(0)[0], 3, 1, Stream.INTERACTION_FOLDS).split(1)[1]
    assert set(np.bincount(inner.class_index, inner.count)[20:150]) == {0, 5}
    claimants = np.flatnonzero(groups.amount > 0)
    dealt = pd.Series(folds.of_claimants(claimants)).groupby(groups.class_index[claimants])
    assert (dealt.nunique().loc[20:149] == 1).all()


def test_a_meaningless_factor_has_no_lift_when_policies_renew():
    def lift(book, data):
        result = price(book, ["agent"], data=data, compare={"folds": 3})
        bins = result.diagnostics["held_out"]["lift"]["evpp"]
        low, high = np.reshape(bins["claims"], (2, 5)).sum(1) / np.reshape(
            bins["exposure"], (2, 5)
        ).sum(1)
        return high / low

    book = renewed_book()
    assert lift(book, {"count": "count"}) > 1.6
    assert 0.7 < (by_key := lift(book, KEYED)) < 1.4
    assert lift(book.sample(frac=1, random_state=0), KEYED) == pytest.approx(by_key)
    assert 0.7 < lift(book, {"count": "count", "customer": "policy"}) < 1.4


def test_too_few_customers_give_no_hold_out_and_say_why():
    book = renewed_book(100).assign(owner=lambda rows: rows.policy % 2)
    data = {"count": "count", "customer": "owner"}
    result = price(book, ["agent"], data=data, model={"credibility": True}, compare={"folds": 3})
    assert "data.customer" in codes(result)["holdout-failed"].message
