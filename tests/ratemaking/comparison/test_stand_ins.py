"""How well rated factors stand in for an unrated one, against statsmodels on the policies."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from pricing.ratemaking.comparison.stand_ins import stand_ins
from tests.support.books import price, rich_book


def found(policies, factors, unrated, **model):
    table = {"source": "evpp", "unrated": [unrated]}
    result = price(policies, factors, model=model, table=table)
    return stand_ins(result.figures, result.spec)[unrated]


@pytest.mark.parametrize(("unrated", "score"), [("sex", "male"), ("bonus", "bonus")])
def test_the_share_is_that_of_a_weighted_regression(unrated, score):
    book = rich_book(1500)
    book = book.assign(male=1.0 * (book.sex == "M"))
    book["fuel"] = book.fuel.where((book.male + book.bonus / 3 < 2) | (book.age < 30), "diesel")
    ordered = {"ordered": {"bonus": list(range(6))}} if unrated == "bonus" else {}
    ours = found(book, [unrated, "fuel", "colour"], unrated, numeric=["age"], **ordered)

    def theirs(terms):
        fit = smf.wls(f"{score} ~ {terms}", book, weights=book.exposure).fit()
        return pytest.approx(max(fit.rsquared_adj, 0), abs=1e-6)

    assert ours["together"] == theirs("fuel + colour + age")
    assert ours["together"] > 0.02
    assert ours["alone"] == {name: theirs(name) for name in ("fuel", "colour", "age")}


def test_a_factor_that_gives_it_away_scores_one_and_many_idle_levels_nothing():
    book = rich_book(1500)
    book["title"] = np.where(book.sex == "M", "Mr", np.where(book.bonus > 2, "Ms", "Mrs"))
    ours = found(book, ["sex", "title", "district"], "sex", credibility=True)
    assert [ours["together"], ours["alone"]["title"]] == pytest.approx([1, 1])
    assert ours["alone"]["district"] < 0.02
