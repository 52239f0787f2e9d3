"""The forecast total, the outlook and the bridge, against brute force and a known truth."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pricing import InputError
from pricing.ratemaking.sensitivity import sensitivity
from tests.support.years import FORECAST, book, by_year, price, serious

RISING = (1, 1.07, 1.15)


def levels_by_hand(logs, variances, ahead, trend, draws, random):
    """Draws of next year's level, from the model's whole covariance matrix."""
    times, size = np.append(np.arange(len(logs)), len(logs) - 1 + ahead), len(logs)
    left, parts = logs - np.log1p(trend) * times[:size], []
    for score in np.linspace(-3, 3, 25):
        wander = (np.eye(size + 1) + np.minimum.outer(times, times)) * (
            0.03 * np.exp(0.7 * score)
        ) ** 2
        joint = 100 + 0.03**2 * np.outer(times, times) + wander / 2
        seen = joint[:size, :size] + np.diag(variances)
        gain = np.linalg.solve(seen, joint[:size, size])
        fit = score**2 + np.linalg.slogdet(seen)[1] + left @ np.linalg.solve(seen, left)
        parts.append([np.exp(-fit / 2), gain @ left, joint[size, size] - gain @ joint[:size, size]])
    weights, means, spreads = np.transpose(parts)
    part = random.choice(25, draws, p=weights / weights.sum())
    return np.exp(random.normal(means[part], spreads[part] ** 0.5) + np.log1p(trend) * times[-1])


@pytest.mark.slow
@pytest.mark.parametrize("reinsurance", [None, 1.3])
def test_the_outlook_is_expected_claims_times_a_level_times_a_resample(reinsurance):
    rows, random, draws = book(RISING, policies=500), np.random.default_rng(0), 40_000
    rows.loc[rows.amount.nlargest(3).index, "amount"] *= 4
    total = (
        {"method": "fixed", "amount": 6e5}
        if reinsurance is None
        else {"reinsurance": 1.3, "replicates": 200}
    )
    total |= {"effective": date(2024, 7, 1), "annual_trend": 0.04}
    result = price(rows, total, {"cap": 5000})
    classes = result.classes.loc[list(zip(rows.channel, rows.zone, strict=True))]
    expected, latest = rows.exposure * classes.pure_premium.to_numpy(), rows.year == 2023
    capped = rows.amount.clip(upper=5000)
    kept = (capped if reinsurance else rows.amount).to_numpy()
    ratios = capped.groupby(rows.year).sum() / expected.groupby(rows.year).sum()
    variances = np.full(3, np.log1p(capped.var() / capped.mean() ** 2 / 500))
    level = levels_by_hand(
        np.log(ratios.to_numpy()) + variances / 2, variances, 2, 0.04, draws, random
    )
    resample = random.choice(kept.astype(np.float32), (draws, 500)).mean(axis=1) / kept.mean()
    scale = expected[latest].sum() / capped.sum()
    ceded = (reinsurance or 0) * (rows.amount - capped).sum() * scale * level.mean()
    years = scale * kept.sum() * level * resample + ceded
    outlook, income = (
        result.summary()["outlook"],
        (rows.exposure * classes.evpp.to_numpy())[latest].sum(),
    )
    assert outlook["expected"] == approx(years.mean(), rel=0.005)
    assert outlook["quantile"] == approx(np.quantile(years, 0.995), rel=0.015)
    assert outlook["confidence"] == approx(np.mean(years <= income), abs=0.015)
    assert outlook["date"] == "2025-07-01"


@pytest.mark.slow
def test_every_method_shares_the_forecast_total_at_the_forecast_level():
    rows, sections = book(RISING), {"methods": ["all"], "table": {}}
    result = price(rows, FORECAST | {"cost_of_capital": 0.5}, **sections)
    found = result.summary()
    level = found["models"]["severity"]["forecast_level"]
    past = price(rows, {"method": "fixed", "amount": result.total / level}, **sections)
    assert len(result.priced) == 15 and level > 1.03
    for method in result.priced:
        assert result.classes[method] @ result.classes.exposure == approx(result.total, rel=0.002)
        assert result.premiums[method] == approx(level * past.premiums[method], rel=0.002)
    assert found["methods"]["tsper"]["theta_bar"] == approx(
        past.summary()["methods"]["tsper"]["theta_bar"]
    )
    assert found["methods"]["tsper"]["achieved_level"] == approx(
        past.summary()["methods"]["tsper"]["achieved_level"]
    )
    assert found["book"]["expected_claims"] == approx(found["outlook"]["expected"])
    assert not serious(result)


def test_the_book_pays_the_quantile_or_the_cost_of_its_capital():
    rows = book(RISING, policies=500)
    found = price(rows).summary()
    mean, quantile = found["outlook"]["expected"], found["outlook"]["quantile"]
    assert (found["book"]["income"]["evpp"], found["outlook"]["confidence"]) == approx(
        (quantile, 0.995)
    )
    result = price(rows, FORECAST | {"cost_of_capital": 0.1})
    assert result.summary()["book"]["income"]["evpp"] == approx(mean + 0.1 * (quantile - mean))
    digest, loading = result.diagnostics["digest"], 0.1 * (quantile / mean - 1)
    assert digest["spreads"]["evpp"]["loadings"] == approx([loading] * 101)
    zones = digest["one_ways"]["zone"]
    assert zones["expected"] == approx(zones["modelled"], rel=0.01)
    assert sensitivity(result)[-1]["total"] == approx(result.total)


@pytest.mark.slow
def test_the_forecast_holds_its_stated_coverage_where_the_bootstrap_does_not():
    random, chances, beaten = np.random.default_rng(5), [], 0
    for seed in range(100):
        wander = 0.03 * np.exp(0.7 * random.normal()) / np.sqrt(2)
        steps = random.normal(random.normal(np.log(1.04), 0.03), wander, 4)
        rows = book(np.exp(np.cumsum(steps) + random.normal(0, wander, 4)), None, 500, seed, 4)
        past, latest, coming = rows[rows.year < 2024], *(rows[rows.year == x] for x in (2023, 2024))
        size = [x.exposure @ np.where(x.zone == "city", 1.5, 1) for x in (latest, coming)]
        claims = coming.amount.sum() * size[0] / size[1]
        found = price(past, FORECAST | {"annual_trend": 0.04}).years["outlook"]
        chances.append(np.interp(claims, found["quantiles"], found["scores"]))
        resamples = random.choice(past.amount, (400, 500)).sum(axis=1)
        beaten += claims > np.quantile(resamples, 0.995)
    assert np.mean(chances) == approx(0, abs=0.25) and np.std(chances) == approx(1, abs=0.18)
    assert np.sum(np.array(chances) > 2.576) <= 2 < 15 < beaten


def test_rating_cells_get_the_outlook_of_the_policies_that_they_sum():
    rows = book(RISING, policies=3000)
    cells = rows.groupby(["year", "channel", "zone"], as_index=False).sum()
    of_rows, of_cells = (price(x).summary()["outlook"] for x in (rows, cells))
    assert of_cells["expected"] == approx(of_rows["expected"], rel=0.01)
    assert of_cells["quantile"] == approx(of_rows["quantile"], rel=0.04)


def test_covers_have_a_level_each_and_share_one_margin():
    rows = book((1, 1.2, 1.44), policies=1000).assign(glass=book(policies=1000, seed=2).amount / 4)
    covers = {"damage": {}, "glass": {"data": {"amount": "glass"}}}
    found = price(rows, data={"count": None}, covers=covers).summary()
    alone = [price(rows, data={"count": None}, amount=x).summary() for x in ("amount", "glass")]
    parts = list(found["covers"].values())
    for part, own in zip(parts, alone, strict=True):
        assert part["book"]["expected_claims"] == approx(own["outlook"]["expected"])
    assert found["outlook"]["expected"] == approx(sum(x["outlook"]["expected"] for x in alone))
    assert found["book"]["income"]["evpp"] == approx(found["outlook"]["quantile"])
    apart = sum(x["outlook"]["quantile"] for x in alone)
    assert 0.95 * apart < found["outlook"]["quantile"] < apart
    assert sum(x["total"]["amount"] for x in parts) == approx(found["total"]["amount"])
    assert found["periods"][0]["amount"] == approx(sum(x["periods"][0]["amount"] for x in alone))


def test_each_step_of_the_bridge_by_hand():
    rows = book(RISING, policies=500)
    rows.loc[rows.index[rows.claims == 0][:5], "amount"] = -300.0
    data = {"development": {2023: 1.2}, "cap": 4000, "current_premium": "premium"}
    terms = {"claims_handling": 0.06, "fee": 10, "commission": 0.1, "max_rise": 0.1}
    total = FORECAST | {"reinsurance": 1.3, "cost_of_capital": 0.1}
    result = price(rows, total, data, commercial=terms)
    found, latest = result.summary(), rows[rows.year == 2023]
    classes = result.classes.loc[list(zip(latest.channel, latest.zone, strict=True))]
    pure, risk = (latest.exposure @ classes[x].to_numpy() for x in ("pure_premium", "evpp"))
    developed = rows.amount * np.where(rows.year == 2023, 1.2, 1)
    modelled, excess = developed.clip(0, 4000).sum(), (developed - 4000).clip(lower=0).sum()
    net = pure * developed.clip(upper=4000).sum() / modelled
    past = net / found["outlook"]["forecast_level"]
    reached = [
        latest.exposure @ latest.premium,
        past * rows.amount.sum() / developed.sum(),
        past,
        net,
        net + 1.3 * pure * excess / modelled,
        risk,
        (1.06 * risk + 10 * latest.exposure.sum()) / 0.9,
        latest.exposure @ result.tariff("evpp").quote(latest).gross_premium,
    ]
    assert [step["amount"] for step in found["bridge"]] == approx(np.diff(reached))
    assert reached[4] == approx(found["outlook"]["expected"])
    assert price(rows).summary()["bridge"] is None


def test_a_poor_fit_is_put_right_by_the_forecast_and_is_not_called_trend():
    rows = book(policies=1000)
    rows.loc[rows.index[rows.claims > 0][::5], "exposure"] = 0
    found = price(rows, data={"current_premium": "premium"}).summary()
    assert found["calibration"]["ratio"] < 0.85
    assert found["outlook"]["expected"] == approx(rows.amount.sum() / 3, rel=0.05)
    assert abs(found["bridge"][2]["amount"]) < 0.1 * found["outlook"]["expected"]


def test_the_date_that_is_forecast():
    rows = book(RISING, policies=300)
    assert price(rows).summary()["outlook"]["date"] == "2024-07-02"
    assert "forecast-date" in serious(price(rows, FORECAST | {"effective": date(2023, 1, 1)}))
    assert "forecast-date" in serious(price(rows, FORECAST | {"effective": date(2030, 1, 1)}))
    with pytest.raises(
        InputError, match="effective is 2014-01-01, but the latest claims are of 2023"
    ):
        price(rows, FORECAST | {"effective": date(2014, 1, 1)})
    with pytest.raises(InputError, match="needs to know when the claims happened"):
        price(rows, FORECAST | {"effective": date(2024, 1, 1)}, {"period": None})
    with pytest.raises(InputError, match="would count inflation twice"):
        price(rows, FORECAST | {"annual_trend": 0.04}, {"trend": 1.1})


def test_a_partly_earned_year_stands_for_a_whole_one():
    rows = book(policies=600).assign(exposure=1.0, policy=lambda x: x.index % 600)
    rows = rows.assign(start=pd.to_datetime(rows.year.astype(str)))
    rows = rows.assign(end=rows.start + pd.DateOffset(years=1)).drop(columns="exposure")
    rows.loc[(rows.year == 2023) & (rows.index % 2 == 0), ["claims", "amount"]] = 0
    data = {"start": "start", "end": "end", "key": "policy", "as_of": date(2023, 7, 1)}
    result = price(rows, data=data, exposure=None)
    found = result.summary()
    assert by_year(result, "exposure") == approx([600, 600, 300], rel=0.01)
    assert found["outlook"]["expected"] == approx(found["periods"][1]["amount"], rel=0.15)
    assert found["trends"]["ratio"]["times"] == approx([2021.5, 2022.5, 2023.25], abs=0.01)
    assert found["outlook"]["date"] == "2024-07-02" and not serious(result)
