"""Later years whose truth is known, beside a tariff that was fitted to an earlier one."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from tests.support import books
from tests.support.later_years import booked_by, flagged, priced, year_of

END = "2026-01-01"


@cache
def tariff():
    return priced(*year_of(2024, 0))


@cache
def look(as_of=END, **changes):
    policies, claims = year_of(2025, 0, **changes)
    return tariff().monitor(policies, booked_by(claims, as_of), as_of=as_of)


def codes(found):
    return {warning["code"] for warning in found["warnings"]}


def test_every_figure_is_that_of_quotes_joined_to_the_claims():
    policies, claims = year_of(2025, 0)
    claims, found = booked_by(claims, "2025-07-01"), look("2025-07-01")
    years = 181 / 365.25
    quotes = tariff().tariff("evpp").quote(policies, steps=True)
    assert found["exposure"] == pytest.approx(years * len(policies))
    assert found["risk_premium"] == pytest.approx(years * quotes.premium.sum())
    for name, actual, rate in (
        ("counts", len(claims), quotes.claim_frequency),
        ("amounts", claims.amount.sum(), quotes.pure_premium),
    ):
        figures = [found[name][key] for key in ("actual", "expected", "ratio")]
        assert figures == pytest.approx([actual, years * rate.sum(), actual / years / rate.sum()])
        assert found[name]["low"] < found[name]["ratio"] < found[name]["high"]
    march = next(x["counts"] for x in found["periods"] if x["period"] == "2025-03")
    assert march["actual"] == (claims.occurred.dt.month == 3).sum()
    assert march["expected"] == pytest.approx(31 / 365.25 * quotes.claim_frequency.sum())
    zones = (
        claims.merge(policies).zone.value_counts() / quotes.groupby("zone").claim_frequency.sum()
    )
    ratios = {x["level"]: x["ratio"] for x in found["levels"] if x["factor"] == "zone"}
    assert ratios == pytest.approx((zones / years / found["counts"]["ratio"]).to_dict())
    shares = {x["level"]: x["now"] for x in found["mix"] if x["factor"] == "use"}
    assert shares == pytest.approx(policies.use.value_counts(normalize=True).to_dict())
    assert sum(x["amounts"]["actual"] for x in found["tenths"]) == pytest.approx(
        claims.amount.sum()
    )
    assert json.loads(json.dumps(found, allow_nan=False)) == found


def test_a_sound_tariff_holds_once_there_is_enough_to_tell():
    assert [look(day)["verdict"] for day in ("2025-01-08", "2025-07-01", END)] == [
        *("too-early", "hold", "hold")
    ]
    assert look()["warnings"] == []


@pytest.mark.parametrize(("change", "factor"), [("rise", 1.2), ("rise", 0.8), ("dearer", 1.4)])
def test_a_level_that_is_off_gets_its_factor(change, factor):
    found = look(**{change: factor})
    assert (found["verdict"], flagged(found)) == ("rebase", set())
    assert found["factor"] == pytest.approx(factor, rel=0.07)
    assert f"{found['factor']:.2f}" in found["advice"]


def test_more_claims_that_are_each_smaller_do_not_raise_the_premiums():
    assert look(rise=1.3, dearer=1 / 1.3)["verdict"] == "hold"


def test_a_level_that_is_mispriced_is_named():
    found = look(zone_a=1.8)
    assert (found["verdict"], flagged(found)) == ("refit", {("zone", "a")})
    assert "zone = a" in found["finding"]


@pytest.mark.parametrize("times", [0.2, 1.5, 20])
def test_one_huge_claim_raises_no_alarm_but_shows_in_the_outlook(times):
    policies, claims = year_of(2025, 0)
    claims.loc[0, "amount"] = times * claims.amount.sum()
    found = tariff().monitor(policies, claims, as_of=END)
    assert found["verdict"] == "hold"
    assert found["outlook"]["at_this_rate"] == pytest.approx(claims.amount.sum(), rel=0.02)
    assert found["outlook"]["at_this_rate_percentile"] > 90
    assert 5 < look()["outlook"]["at_this_rate_percentile"] < 95


def test_a_part_of_the_year_is_projected_with_the_rest_as_expected():
    found = look("2025-07-01", rise=1.5)["outlook"]
    surplus = found["at_this_rate"] - found["expected"]
    assert found["share_of_year"] == pytest.approx(0.5, abs=0.02)
    assert found["projected"] - found["expected"] == pytest.approx(surplus / 2, rel=0.04)
    assert surplus / found["expected"] == pytest.approx(0.5, abs=0.15)


def test_levels_that_the_tariff_lacks_are_reported_and_left_out():
    policies, claims = year_of(2025, 0)
    policies.loc[policies.index[:2000], "zone"] = "new"
    found = tariff().monitor(policies, claims, as_of=END)
    [new] = [x for x in found["mix"] if not x["known"]]
    assert (new["level"], new["now"]) == ("new", pytest.approx(0.1))
    assert found["counts"]["actual"] == claims.policy.isin(policies.policy[2000:]).sum()
    assert (found["verdict"], codes(found)) == ("hold", {"material-exclusion"})


@pytest.mark.slow
@pytest.mark.parametrize("development", ["chain-ladder", {"2023": 1.02, "2024": 1.38}])
def test_claims_that_are_yet_to_emerge_are_allowed_for(development):
    years = [year_of(year, 1, delay=110) for year in (2021, 2022, 2023, 2024)]
    policies, claims = (pd.concat(parts) for parts in zip(*years, strict=True))
    data = {"period": "year", "as_of": "2024-12-31", "development": development}
    data |= {"where": {"year": {"below": 2025}}}
    policies = policies.assign(year=policies.start.dt.year)
    result = priced(policies, booked_by(claims, "2024-12-31"), data)
    for rise, verdict in ((1.0, "hold"), (1.6, "rebase")):
        policies, claims = year_of(2025, 1, delay=110, rise=rise)
        known = booked_by(claims, "2025-06-30")
        found = result.monitor(policies.assign(year=2025), known, as_of="2025-06-30")
        assert len(known) < 0.6 * (claims.occurred.dt.month <= 6).sum()
        assert found["verdict"] == verdict
        assert found["counts"]["ratio"] == pytest.approx(rise, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["logit", "cloglog", "poisson", "tweedie"])
def test_each_model_expects_what_it_counts(frequency):
    data = {"count": "count"} if frequency == "poisson" else {}
    result = books.price(books.counted_book(), data=data, model={"frequency": frequency})
    later = books.counted_book(seed=1)
    found = result.monitor(later)
    counted = later["count"].sum() if data else np.count_nonzero(later.amount)
    assert (found["verdict"], found["counts"]["actual"]) == ("hold", counted)
    assert found["counts"]["ratio"] == pytest.approx(1, abs=0.06)
    assert "fitted-rows" in codes(result.monitor(books.counted_book()))


def test_a_book_whose_sums_insured_have_doubled_expects_twice_the_claims():
    result = books.price(books.insured_book(), data={"count": "count", "units": "sum_insured"})
    later = books.insured_book(seed=1, frequency=0.6)
    assert result.monitor(later)["verdict"] == "rebase"
    assert result.monitor(later.assign(sum_insured=2 * later.sum_insured))["verdict"] == "hold"


def test_each_cover_has_its_own_verdict():
    def with_covers(year, dearer):
        policies, claims = year_of(year, 2, claims=1500)
        policies["has_glass"] = policies.policy % 2
        glass = (claims.policy % 2 == 1) & (claims.index % 2 == 0)
        amounts = np.where(glass, 300 * dearer + claims.index % 7, claims.amount)
        return policies, claims.assign(cover=np.where(glass, "glass", "main"), amount=amounts)

    covers = {name: {"data": {"claims_where": {"cover": name}}} for name in ("main", "glass")}
    covers["glass"]["held"] = "has_glass"
    found = priced(*with_covers(2024, 1), covers=covers).monitor(*with_covers(2025, 2), as_of=END)
    verdicts = {name: cover["verdict"] for name, cover in found["covers"].items()}
    assert (found["verdict"], verdicts) == ("rebase", {"main": "hold", "glass": "rebase"})
    assert found["covers"]["glass"]["factor"] == pytest.approx(2, rel=0.2)
    assert found["covers"]["glass"]["exposure"] == pytest.approx(found["exposure"] / 2)
    assert found["counts"]["actual"] == len(with_covers(2025, 2)[1])
    assert sum(x["exposure"] for x in found["periods"]) == pytest.approx(found["exposure"])


def test_an_extract_that_lacks_a_column_or_its_claims_is_refused():
    policies, claims = year_of(2025, 0, claims=100)
    with pytest.raises(InputError, match="zone"):
        tariff().monitor(policies.drop(columns="zone"), claims)
    with pytest.raises(InputError, match="claims"):
        tariff().monitor(policies)


@pytest.mark.parametrize("times", [0, 0.01, 100])
def test_claims_that_are_absent_or_in_another_unit_are_no_reason_to_rebase(times):
    policies, claims = year_of(2025, 0)
    found = tariff().monitor(policies, claims.assign(amount=times * claims.amount), as_of=END)
    assert found["warnings"][0]["code"] == "implausible-claims"
    assert "Change no premium" in found["advice"]
    assert "ultiply" not in found["advice"]
    assert "implausible-claims" not in codes(look(rise=1.12))
