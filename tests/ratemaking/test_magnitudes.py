"""Numbers that were written in another unit are refused or warned of, and sound ones are not."""

import pytest

from pricing import InputError
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.plan import check
from pricing.spec.loading import validate
from pricing.spec.magnitudes import unusual_numbers
from pricing.spec.sections import Spec
from tests.support.portfolios import FACTORS, frame, price


def spec_with(**sections):
    data = {"amount": "claim_amount", "exposure": "exposure"} | sections.pop("data", {})
    model = {"factors": FACTORS} | sections.pop("model", {})
    return validate(Spec, {"name": "motor", "data": data, "model": model, **sections}, "spec")


def warnings_of(**sections):
    policies = frame()
    yearly = policies.claim_amount.sum() / policies.exposure.sum()
    policies = policies.assign(
        annual=1.5 * yearly, monthly=1.5 * yearly / 12, cents=150 * yearly, value=policies.index + 1
    )
    spec = spec_with(**sections)
    notices = check(Experience.of(read_portfolio(spec, policies).portfolio, spec))
    return [x.message for x in notices if x.code == "wrong-unit" and x.severity == "serious"]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"data": {"trend": 0.05}}, ("data.trend = 0.05", "mean 1.05?")),
        ({"data": {"trend": 5}}, ("data.trend", "mean 1.05?")),
        ({"data": {"trend": 105}, "commercial": {"fee": 10}}, ("data.trend", "mean 1.05?")),
        ({"data": {"cap": 50}}, ("data.cap",)),
        ({"data": {"cap": 20_000}, "total": {"reinsurance": 0.3}}, ("reinsurance", "mean 1.3?")),
        ({"data": {"current_premium": "monthly"}}, ("data.current_premium", "800.0%")),
        ({"data": {"current_premium": "cents"}}, ("data.current_premium", "0.7%")),
        ({"model": {"factors": ["value"], "bands": {"value": [5e4, 1e5]}}}, ("bands.value",)),
        ({"total": {"method": "fixed", "amount": 800}}, ("total.amount",)),
        ({"total": {"book": 4}}, ("total.book",)),
        ({"pricing": {"floor": 100}}, ("pricing.floor", "mean 1?")),
        ({"pricing": {"qpp_level": 0.05}}, ("qpp_level", "mean 0.95?")),
        ({"table": {"fixed": {"vehicle": {"sports": 110}}}}, ("vehicle.sports", "mean 1.1?")),
        ({"table": {"fixed": {"vehicle": {"sports": 0.1}}}}, ("vehicle.sports", "mean 1.1?")),
        ({"commercial": {"max_rise": 10}}, ("max_rise", "mean 0.1?")),
        ({"commercial": {"max_rise": 1.15}}, ("max_rise", "mean 0.15?")),
        ({"commercial": {"max_fall": 0.9}}, ("max_fall", "mean 0.1?")),
        ({"commercial": {"fee": 0.05}}, ("commercial.fee",)),
        ({"commercial": {"minimum": 15_000}}, ("commercial.minimum",)),
        ({"commercial": {"round": 2}}, ("commercial.round", "0.01")),
    ],
    ids=str,
)
def test_what_a_spec_could_mean_gets_one_serious_warning(sections, words):
    (message,) = warnings_of(**sections)
    assert all(word in message for word in words), message


def test_a_sound_spec_is_quiet():
    commercial = {"fee": 20, "commission": 0.2, "profit": -0.02, "minimum": 100, "round": 5}
    assert not warnings_of(
        data={"trend": 0.97, "cap": 20_000, "current_premium": "annual"},
        total={"reinsurance": 1.4, "book": 20_000},
        pricing={"floor": 1.0},
        table={"fixed": {"vehicle": {"sports": 1.6}}},
        commercial=commercial | {"max_rise": 0.5, "max_fall": 0.0},
    )


def test_years_of_inflation_may_compound_but_one_year_may_not_jump():
    trend = {str(2025 - years): 1.08**years for years in range(25)}
    assert not list(unusual_numbers({"data": {"trend": trend}}))
    slipped = unusual_numbers({"data": {"trend": {"2023": 110, "2024": 0.05, "2025": 1}}})
    assert [number.within for number in slipped] == [("2023",), ("2024",)]


@pytest.mark.parametrize(
    ("sections", "meant"),
    [
        ({"data": {"trend": -0.02}}, "0.98"),
        ({"total": {"level": 99.5}}, "0.995"),
        ({"total": {"level": 0.005}}, "0.995"),
        ({"total": {"level": 200}}, "0.995"),
        ({"commercial": {"max_rise": 15}}, "0.15"),
        ({"commercial": {"max_fall": -0.1}}, "0.1"),
        ({"commercial": {"commission": 12.5}}, "0.125"),
    ],
    ids=str,
)
def test_a_refusal_gives_the_number_in_the_right_unit(sections, meant):
    with pytest.raises(InputError, match=rf"Did you mean {meant}\?"):
        spec_with(**sections)


@pytest.mark.parametrize(("loading", "warned"), [(20, True), (0.2, False)])
def test_a_parameter_in_percent_is_warned_of(loading, warned):
    result = price(pricing={"parameters": {"evpp": loading}})
    assert any("pricing.parameters.evpp" in x.message for x in result.notices) == warned


@pytest.mark.parametrize("developed", [0.8, 80])
def test_a_share_developed_is_no_development_factor(developed):
    (number,) = unusual_numbers({"data": {"development": {"2024": 0.97, "2025": developed}}})
    assert number.message.endswith("Did you mean 1.25?")
