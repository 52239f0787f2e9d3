"""Values that are read correctly, but are not what they seem."""

import numpy as np
import pandas as pd
import pytest

import pricing
from pricing.spec.data import FileFormat
from tests.support.meaning import annual_book, read, serious
from tests.support.reading import levels

SMOOTH = {"factors": ["age"], "smooth": ["age"]}


def with_cells(column, value, rows=30, book=None):
    book = annual_book() if book is None else book
    return book.assign(**{column: book[column].mask(book.index < rows, value)})


@pytest.mark.parametrize("value", [99, 999, 998, -1, -9, 0, 124, 255])
def test_a_placeholder_is_stopped_until_it_is_a_marker(value):
    book = with_cells("age", value)
    assert f"age = [{value}]" in serious(read(book, model=SMOOTH))["placeholder"]
    found = read(book.astype({"age": float}).astype(str), model=SMOOTH, missing={"age": [value]})
    assert not serious(found)
    assert levels(found, "age")[:31].count("(missing)") == 30


def test_a_placeholder_is_quiet_only_in_a_band_of_its_own():
    book = with_cells("age", 999)
    assert serious(read(book, model={"factors": ["age"], "bands": {"age": [30, 60]}}))
    assert not serious(read(book, model={"factors": ["age"], "bands": {"age": [30, 60, 900]}}))
    assert not serious(read(book, model={"factors": ["age"]}))


SOUND = {
    "ages to 99": lambda random: np.minimum(18 + random.gamma(3, 10, 3000), 110).astype(int),
    "a bonus scale": lambda random: random.binomial(14, 0.2, 3000) - 2,
    "deductibles": lambda random: random.choice([0, 100, 250, 500, 1000, 2500, 10_000], 3000),
    "engine sizes": lambda random: random.choice([998, 999, 1199, 1398, 1598, 1997, 2993], 3000),
    "sums insured": lambda random: random.lognormal(12, 1.5, 3000).round(-3),
    "a capped bonus": lambda random: 50 + random.poisson(20, 3000) * (random.random(3000) < 0.4),
    "percentages": lambda random: random.integers(0, 100, 3000),
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_numbers_are_quiet(kind):
    for seed in range(3):
        book = annual_book().assign(x=SOUND[kind](np.random.default_rng(seed)))
        assert not serious(read(book, model={"factors": ["x"], "smooth": ["x"]}))


@pytest.mark.parametrize("unknown", [(0, 0), (-999, -999), (99.99, 99.99)])
def test_coordinates_that_are_no_place_are_stopped(unknown):
    place = np.arange(3000) % 100
    book = annual_book().assign(zone=place, x=(place - 50) / 25, y=50 + place * 7 % 100 / 30)
    model = {"factors": ["zone"], "places": {"zone": ["x", "y"]}}
    assert not serious(read(book, model=model))
    book.loc[place == 3, ["x", "y"]] = unknown
    assert "data.missing" in serious(read(book, model=model))["placeholder"]


@pytest.mark.parametrize("value", [0.01, 1, 999, 9999, 999_999.99])
def test_a_placeholder_for_a_current_premium_is_stopped(value):
    found = read(with_cells("premium", value), current_premium="premium")
    assert "current_premium" in serious(found)["placeholder"]


def test_a_current_premium_must_be_annual():
    book = annual_book()
    book["years"] = np.minimum(np.random.default_rng(1).uniform(0.05, 6, len(book)), 1)
    book["premium"] = book.premium.clip(lower=299)
    keys = {"exposure": "years", "current_premium": "premium"}
    assert not serious(read(book, **keys))
    earned = book.assign(premium=book.premium * book.years)
    assert [*serious(read(earned, **keys))] == ["premium-not-annual"]


def test_a_marker_for_every_column_that_erases_claims_is_stopped():
    book = with_cells("paid", 999, book=with_cells("age", 999, 10))
    assert "'paid'" in serious(read(book, model=SMOOTH, missing=[999]))["erased-number"]
    found = read(book, model=SMOOTH, missing={"AGE": 999})
    assert found.portfolio.amount.sum() == pytest.approx(book.paid.sum())
    assert not serious(found)
    assert not serious(read(with_cells("paid", -999), missing=[-999]))
    notices = read(book, model=SMOOTH, missing={"ages": 999}).notices
    assert any("Did you mean 'age'" in notice.message for notice in notices)


@pytest.mark.parametrize(
    ("zones", "code"),
    [
        (["02110", "2110", "10001"], "lost-zeros"),
        (["02110", "02111", "10001"], None),
        (["0", "2025-02-01", "2025-05-03", "10+"], "bands-as-dates"),
        (["01-Feb", "03-May", "Oct-15"], "bands-as-dates"),
        (["0", "45689", "10+"], "bands-as-dates"),
        (["2025-01-01", "2025-02-01", "2025-03-01"], None),
        (["Jan-24", "Feb-24"], None),
        (["10115", "45127", "80331"], None),
        (["1 Mark", "2 Mark", "3 Mark"], None),
    ],
)
def test_levels_that_a_spreadsheet_changed_are_stopped(zones, code):
    found = read(annual_book(60).assign(zone=np.resize(zones, 60)))
    assert [*serious(found)] == [code] * bool(code)


@pytest.mark.parametrize(
    ("zones", "is_guess"),
    [
        (["low", "medium", "high"], True),
        (["0-5k", "5k-10k", "unknown"], True),
        (["0-5k", "5k-10k", "10k+"], False),
        (["P2", "P10", "P11"], False),
        (pd.Categorical(["low", "medium", "high"], ["low", "medium", "high"], True), False),
    ],
)
def test_a_direction_along_a_guessed_order_is_stopped(zones, is_guess):
    book, table = annual_book(3).assign(zone=zones), {"increasing": ["zone"]}
    assert [*serious(read(book, table=table))] == ["guessed-order"] * is_guess
    listed = {"factors": ["zone"], "ordered": {"zone": list(zones)}}
    assert not serious(read(book, model=listed, table=table))


def test_the_codes_behind_labels_are_not_smoothed_in_silence(tmp_path):
    book = annual_book(200)
    book["age"] = pd.cut(book.age, [0, 24, 39, 99], labels=["18-24", "25-39", "40+"])
    book.to_stata(tmp_path / "a.dta")
    assert "codes-as-numbers" in serious(read(tmp_path / "a.dta", model=SMOOTH))


def test_quotes_are_checked_as_a_portfolio_is():
    book = annual_book().assign(zone=np.resize(["007", "1-2"], 3000))
    tariff = pricing.price(
        book,
        amount="paid",
        exposure="years",
        factors=["age", "zone"],
        model={"bands": {"age": [30, 50]}, "credibility": True},
        data={"current_premium": "premium", "missing": [250]},
        total={"method": "standard-formula"},
        pricing={"methods": ["evpp"]},
        compare={"folds": 0},
        commercial={"max_rise": 0.1},
    ).tariff("evpp")

    def codes(policies):
        notices = tariff.read(policies, FileFormat(), keep_columns=True).validator.notices
        return [notice.code for notice in notices if notice.severity == "serious"]

    one = {"age": 40, "zone": "007", "premium": 99}
    assert codes([one]) == codes(book[book.premium != 250]) == []
    assert codes([one | {"age": 999}]) == codes([one | {"premium": 1}]) == ["placeholder"]
    assert codes([one | {"premium": 250}]) == ["erased-number"]
    assert codes([one | {"zone": 7}]) == ["lost-zeros"]
    assert codes([one | {"zone": "01-Feb"}]) == ["bands-as-dates"]
    years = np.resize([0.3, 1], 3000)
    assert codes(book.assign(years=years, premium=book.premium * years)) == ["premium-not-annual"]
