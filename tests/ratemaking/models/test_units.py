"""Sums insured, the Tweedie model, and counts that vary more than Poisson's."""

from functools import cache

import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod import families

from pricing.errors import InputError
from tests.support.books import codes, counted_book, insured_book, price

UNITS = {"count": "count", "units": "sum_insured"}


@cache
def all_methods(counted):
    data = UNITS if counted else {"units": "sum_insured"}
    methods = ["evpp", "sdpp", "tsper", "wang", "blend"]
    return price(insured_book(), methods=methods, data=data, table={})


def pure_premiums(result, policies):
    return result.tariff("evpp").quote(policies, steps=True).pure_premium.to_numpy()


def test_units_are_an_offset_of_the_frequency():
    book = insured_book()
    years, claimed = book.exposure * book.sum_insured, book[book["count"] > 0]
    frequency = smf.glm("count ~ zone + use", book, family=families.Poisson(), exposure=years).fit()
    severity = smf.glm(
        "I(amount / count) ~ zone + use",
        claimed,
        family=families.Gamma(families.links.Log()),
        var_weights=claimed["count"],
    ).fit(tol=1e-12)
    expected = frequency.predict(book, exposure=book.sum_insured) * severity.predict(book)
    assert pure_premiums(all_methods(True), book) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("counted", [True, False])
def test_every_method_collects_the_total_and_is_in_proportion_to_the_units(counted):
    result, book = all_methods(counted), insured_book()
    assert result.portfolio["exposure"] == pytest.approx(book.exposure.sum())
    assert pure_premiums(result, book) == pytest.approx(book.truth, rel=0.2)
    assert not [notice for notice in result.notices if notice.severity == "serious"]
    for method in result.spec.pricing.methods:
        premiums = result.tariff(method).quote(book).premium
        assert premiums @ book.exposure == pytest.approx(result.total)
        with pytest.warns(UserWarning, match="far from any that was fitted"):
            larger = result.tariff(method).quote(book.assign(sum_insured=1000 * book.sum_insured))
        assert larger.premium.to_numpy() == pytest.approx(1000 * premiums)


def test_the_table_is_a_rate_for_one_unit():
    book, table = insured_book(), all_methods(True).rating_table()
    rate = table["base"]
    for term in table["terms"]:
        [name] = term["factors"]
        rate *= book[name].map({row["levels"][name]: row["relativity"] for row in term["rows"]})
    quoted = all_methods(True).tariff("table").quote(book).premium
    assert quoted.to_numpy() == pytest.approx(rate * book.sum_insured)


def test_claims_out_of_proportion_are_warned_of_until_the_units_are_smoothed():
    book = insured_book(6000, power=0.4)
    assert "model.smooth" in codes(price(book, data=UNITS))["poor-calibration"].message
    bent = price(book, ["zone", "use", "sum_insured"], data=UNITS, model={"smooth": "sum_insured"})
    assert "poor-calibration" not in codes(bent)
    assert np.median(np.abs(pure_premiums(bent, book) / book.truth - 1)) < 0.08
    beyond = book.iloc[[0] * 3].assign(sum_insured=book.sum_insured.max() * np.array([1, 1.2, 1.5]))
    with pytest.warns(UserWarning, match="far outside"):
        assert (np.diff(pure_premiums(bent, beyond)) > 0).all()


@pytest.mark.parametrize("cell", [0, -1, np.nan])
def test_a_policy_with_no_units_is_refused_in_a_fit_and_in_a_quote(cell):
    book = insured_book()
    book.loc[3, "sum_insured"] = cell
    with pytest.raises(InputError, match=r"sum_insured.*a rate on it"):
        price(book, data=UNITS)
    with pytest.raises(InputError, match=r"sum_insured.*a rate on it"):
        all_methods(True).tariff("table").quote(book)


def test_sums_insured_as_the_exposure_lead_to_units():
    book = insured_book().assign(exposure=lambda book: book.sum_insured)
    with pytest.raises(InputError, match=r"data\.units"):
        price(book, data={})
    assert "data.units" in codes(price(book))["long-exposure"].message


@pytest.mark.parametrize("data", [{}, {"units": "sum_insured"}])
def test_the_tweedie_model_is_that_of_statsmodels(data):
    book = insured_book(1200, frequency=3, power=1 if data else 0)
    result = price(book, methods=["evpp", "sdpp"], data=data, model={"frequency": "tweedie"})
    found = result.to_dict()["models"]["frequency"]["tweedie"]
    # Claims of shape 2 make the power 4/3.
    assert found["power"] == pytest.approx(4 / 3, abs=0.04)
    size = book.sum_insured if data else 1
    years, family = book.exposure * size, families.Tweedie(var_power=found["power"])
    rates = book.assign(rate=book.amount / years)
    fit = smf.glm("rate ~ zone + use", rates, family=family, var_weights=years).fit(tol=1e-12)
    assert pure_premiums(result, book) == pytest.approx(fit.predict(book) * size, rel=1e-5)
    implied = result.tariff("evpp").quote(book, steps=True).claim_frequency
    assert implied @ book.exposure == pytest.approx(book["count"].sum(), rel=0.15)


def test_a_simulated_total_allows_for_rows_that_claim_far_more_than_poisson():
    def book(seed):
        random, found = np.random.default_rng(seed), counted_book(2000, frequency=2)
        count = random.poisson(found.rate * random.gamma(0.5, 2, len(found)))
        return found.assign(count=count, amount=random.gamma(2 * count, 100.0))

    rate = counted_book(2000, frequency=2).rate
    true_deviation = 200 * np.sqrt((1.5 * rate + 2 * rate**2).sum())
    total = price(book(1), total={"method": "parametric", "replicates": 2000}).distribution
    assert total.standard_deviation == pytest.approx(true_deviation, rel=0.12)


def test_a_selection_leaves_the_average_relativity_weighted_by_the_units():
    book = insured_book()
    book = book.assign(sum_insured=book.sum_insured * np.where(book.zone == "c", 10, 1))
    table = {"source": "evpp", "selected": {"use": {"hire": 1.5}}}
    for term in price(book, data=UNITS, table=table).rating_table()["terms"]:
        [name] = term["factors"]
        sold = book[name].map({row["levels"][name]: row["relativity"] for row in term["rows"]})
        mean = np.average(sold, weights=book.exposure * book.sum_insured)
        assert term["average"] == pytest.approx(mean, abs=1e-4)


def test_the_achieved_level_is_that_of_the_same_book_in_years_of_a_typical_policy():
    book, keys = insured_book(1000, frequency=1), {"parameters": {"tsqr": 0.9}}
    on_units = price(book, methods=["tsqr"], data=UNITS, pricing=keys)
    years = book.exposure * book.sum_insured / on_units.encoding.typical_units
    in_years = price(book.assign(exposure=years), methods=["tsqr"], pricing=keys)
    found, expected = (
        x.allocations["tsqr"].summary["achieved_level"] for x in (on_units, in_years)
    )
    assert found == pytest.approx(expected, abs=1e-3)
