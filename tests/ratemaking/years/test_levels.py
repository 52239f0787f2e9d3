"""Each year's own level in the models, against statsmodels with the year as a control."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx

from tests.support.years import book, by_year, price, serious

FIXED = {"method": "fixed", "amount": 3e6}


def online(result):
    pure = result.classes.pure_premium
    return pure["online", "city"] / pure["broker", "city"]


def test_the_factors_and_the_ratios_are_those_of_a_fit_with_the_year_as_a_control():
    rows = book(levels=(1, 1.2, 1.5), seen=(1, 1, 0.6))
    claimed, terms = rows[rows.claims > 0], "channel + zone + C(year)"
    poisson, gamma = sm.families.Poisson(), sm.families.Gamma(sm.families.links.Log())
    fits = [
        smf.glm(f"claims ~ {terms}", rows, family=poisson, exposure=rows.exposure).fit(),
        smf.glm(
            f"I(amount / claims) ~ {terms}", claimed, family=gamma, var_weights=claimed.claims
        ).fit(tol=1e-12),
    ]
    result = price(rows, FIXED)
    assert online(result) == approx(np.exp(sum(x.params["channel[T.online]"] for x in fits)))
    pure = result.classes.pure_premium.loc[list(zip(rows.channel, rows.zone, strict=True))]
    sums = rows.assign(expected=rows.exposure * pure.to_numpy()).groupby("year").sum()
    assert sums.expected.sum() == approx(rows.amount.sum(), rel=0.01)
    assert by_year(result, "ratio") == approx(
        sums.amount / sums.expected * sums.expected.sum() / sums.amount.sum()
    )
    for key in ("exposure", "claims", "amount"):
        assert by_year(result, key) == approx(sums[key])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [{"frequency": "logit"}, {"frequency": "cloglog"}, {"credibility": True}],
    ids=["logit", "cloglog", "penalised"],
)
def test_inflation_is_not_priced_as_the_channel_that_grew_by_any_model(model):
    rows = book(levels=(1, 1.5, 2.2), seen=(1, 1.1, 1.3), policies=6000, rate=0.15)
    pooled = price(rows, FIXED, {"period": None}, model=model)
    result = price(rows, {"method": "exact"}, methods=["evpp", "tsper"], model=model)
    tsper = result.classes.tsper
    assert online(pooled) > 1.4
    assert (online(result), tsper["online", "city"] / tsper["broker", "city"]) == approx(
        (1, 1), abs=0.12
    )
    assert not serious(result)


def test_an_incomplete_year_is_serious_until_it_is_developed():
    rows = book(seen=(1, 1, 0.6))
    assert "2023, looks incomplete" in serious(price(rows))["incomplete-year"]
    assert not serious(price(rows, data={"development": {2023: 1 / 0.6}}))
    assert "incomplete-year" in serious(price(book([1] * 4, (1, 0.7, 0.45, 0.3))))
    too_little = serious(price(rows, data={"development": {2023: 1.05}}))
    assert "after a development factor of 1.05" in too_little["incomplete-year"]
    assert "uncertain-development" in serious(price(rows, data={"development": {2023: 4}}))


@pytest.mark.slow
def test_sound_books_get_no_warning_and_their_trends_hold_the_truth():
    inside = []
    for seed in range(30):
        result = price(book(1.07 ** np.arange(4), policies=800, seed=seed))
        assert not serious(result)
        truths = {"frequency": 0, "severity": 0.07, "ratio": 0.07}
        trends = result.summary()["trends"]
        inside.append([trends[x]["low"] < truth < trends[x]["high"] for x, truth in truths.items()])
    assert min(np.mean(inside, axis=0)) >= 0.8


def test_years_with_no_claim_or_no_exposure_or_as_a_factor_are_priced():
    rows = book(levels=(1, 1, 1, 1), seen=(1, 0, 1, 0), policies=400)
    rows.loc[rows.year == 2022, "exposure"] = 0
    result = price(rows)
    assert [x["ratio"] for x in result.summary()["periods"]][1::2] == [None, 0]
    assert "incomplete-year" in serious(result)
    assert "period-as-factor" in serious(price(book(policies=400), factors=["year", "zone"]))


def test_the_logit_takes_a_year_in_which_every_policy_claims():
    rows = book(seen=(6, 1, 1), policies=150, rate=1).assign(exposure=1.0)
    result = price(rows, model={"frequency": "logit"})
    mean = np.average(result.classes.claim_probability, weights=result.classes.exposure)
    assert mean == approx(np.mean(rows.claims > 0), abs=0.02)


def test_quarters_are_summed_into_years_counted_back_from_the_latest():
    rows = book(policies=600)
    starts = pd.PeriodIndex(rows.year.astype(str) + "Q3", freq="Q")
    quarters = price(rows.assign(year=(starts + np.arange(len(rows)) % 4).astype(str)))
    assert list(by_year(quarters, "period")) == [f"{x}Q3 to {x + 1}Q2" for x in (2021, 2022, 2023)]
    assert quarters.total == approx(price(rows).total, rel=1e-3)
    assert quarters.summary()["outlook"]["date"][:7] in ("2024-12", "2025-01")


@pytest.mark.slow
def test_current_premiums_that_only_follow_inflation_do_not_seem_to_know_the_risks():
    levels = np.array([1, 1.6, 2.5])
    rows = book(levels, policies=4000)
    rows["premium"] *= levels[rows.year - 2021] * np.where(rows.zone == "city", 1.5, 1)
    result = price(rows, data={"current_premium": "premium"}, compare={"folds": 2})
    gini = result.summary()["gini"]["holdout"]["evpp"]["current"]
    assert gini["index"] < 3 * gini["standard_error"]
