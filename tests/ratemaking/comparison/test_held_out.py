"""The flat premium, the latest year, and current premiums that have seen the claims."""

import numpy as np
import pandas as pd
import pytest

from pricing.reporting.paper import held_out
from pricing.reporting.paper.subject import Subject
from tests.support.books import codes, counted_book, price, with_claims

FOLDS = {"compare": {"folds": 3}}


def gini(policies, base, rival):
    """Twice the area under the diagonal of the ordered Lorenz curve, by its definition."""
    rows = pd.DataFrame({"premium": base * policies.exposure, "loss": policies.amount})
    steps = rows.groupby(np.round(np.asarray(rival / base), 9)).sum().cumsum()
    premium, loss = np.vstack([[0, 0], steps / steps.iloc[-1]]).T
    return 100 * (1 - 2 * np.trapezoid(loss, premium))


def doubts(result, method="evpp"):
    return " ".join(held_out.doubts(Subject(result, result.diagnostics["digest"], method)))


def noisy_book():
    policies = counted_book(4000, frequency=0.1)
    return policies.assign(agent=policies.index % 50, shop=policies.index // 100)


def test_a_model_of_noise_is_worse_than_flat_and_a_sound_one_is_quiet():
    noise = price(noisy_book(), ["agent", "shop"], **FOLDS)
    against = noise.to_dict()["held_out"]["against_flat"]["evpp"]
    assert against["index"] > 3 * against["standard_error"]
    warning = codes(noise)["worse-than-flat"]
    assert (warning.severity, warning.methods) == ("serious", ["evpp"])
    assert f"{against['index']:.1f} ± " in warning.message and "credibility" in warning.message
    sound = price(counted_book(), **FOLDS)
    scores = sound.diagnostics["held_out"]
    assert scores["over_flat"]["evpp"]["index"] > 10 > 3 > scores["against_flat"]["evpp"]["index"]
    assert scores["latest_year"] is None
    assert "worse-than-flat" not in codes(sound)


def test_losing_to_a_flat_premium_through_the_excess_alone_is_not_called_noise():
    policies = counted_book()
    policies.loc[policies.index[policies.zone == "a"][::30], ["count", "amount"]] = [1, 50_000.0]
    result = price(policies, ["zone"], data={"count": "count", "cap": 2000}, **FOLDS)
    scores = result.to_dict()["held_out"]
    capped = scores["capped"]["against_flat"]["evpp"]["index"]
    assert scores["against_flat"]["evpp"]["index"] > 20 > 3 > capped
    assert "worse-than-flat" not in codes(result)
    assert f"it scores {capped:.1f} ± " in codes(result)["large-losses-missed"].message
    assert "the losses above the cap decide this" in doubts(result)
    noise = price(noisy_book(), ["agent", "shop"], data={"count": "count", "cap": 500}, **FOLDS)
    assert "worse-than-flat" in codes(noise)


def test_the_latest_year_is_priced_from_the_earlier_one_alone():
    earlier, latest = counted_book(3000), counted_book(3000, seed=1)
    # The zones change places, which only the latest year can show.
    latest["zone"] = latest.zone.map({"a": "c", "b": "b", "c": "a"})
    both = pd.concat([earlier.assign(year=2024), latest.assign(year=2025)])
    result = price(both, data={"count": "count", "period": "year"}, **FOLDS)
    found = result.to_dict()["held_out"]["latest_year"]
    premiums = price(earlier).tariff("evpp").quote(latest).premium.to_numpy()
    assert found["year"] == "2025"
    assert found["against_flat"]["evpp"]["index"] == pytest.approx(gini(latest, premiums, 1.0))
    assert found["over_flat"]["evpp"]["index"] == pytest.approx(gini(latest, 1.0, premiums))
    assert codes(result)["latest-year-missed"].message.startswith("In 2025")
    assert "the risks have changed" in doubts(result)
    [listing] = held_out.blocks(Subject(result, result.diagnostics["digest"], "evpp"))
    printed = [float(row[2].split(" ± ")[0]) for row in listing.rows]
    expected = [gini(latest, premiums, 1.0), gini(latest, 1.0, premiums)]
    assert printed == pytest.approx(expected, abs=0.051)


def test_a_factor_that_only_tells_the_year_gains_nothing_on_flat():
    random, year = np.random.default_rng(0), np.repeat([2024, 2025], 4000)
    online = random.random(8000) < np.where(year == 2025, 0.9, 0.1)
    policies = pd.DataFrame({"year": year, "online": online, "exposure": 1.0})
    policies["premium"] = np.where(online, 100.0, 300.0)
    policies = with_claims(policies, np.where(year == 2025, 0.2, 0.6), 500, random)
    data = {"count": "count", "period": "year", "current_premium": "premium"}
    found = price(policies, ["online"], data=data, **FOLDS).comparison.holdout["evpp"]["current"]
    assert gini(policies, 1.0, policies.premium) > 15
    assert abs(found.index) < 3 * found.standard_error


def test_current_premiums_that_are_this_same_tariff_raise_no_doubt():
    policies, factors = noisy_book(), ["agent", "shop", "zone"]
    data = {"count": "count", "current_premium": "premium"}
    policies["premium"] = price(policies, factors).tariff("evpp").quote(policies).premium.round(2)
    again = price(policies, factors, data=data, **FOLDS)
    unfair = again.comparison.holdout["evpp"]["current"]
    assert unfair.index > 3 * unfair.standard_error
    assert "current" not in doubts(again)
    assert "no fair test" in again.comparison.recommendation.message
    knowing = price(counted_book().assign(premium=lambda x: x.truth), ["use"], data=data, **FOLDS)
    assert "may use a factor that it lacks" in doubts(knowing)
