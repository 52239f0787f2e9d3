"""Warnings, spec values, differences and quote steps as people read them."""

import tomllib
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing import limits
from pricing.cli.runs import show_run
from pricing.notices import Notice
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings import quotes as quote_listings
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.wording import toml_value
from pricing.runs.comparing.difference import difference
from pricing.store.results import load_tariff
from pricing.store.runs import find_run
from tests.support.sold import sold_run

WARNINGS = [
    asdict(notice)
    for notice in (
        Notice("capped", "Capped."),
        Notice("below-pure-premium", "tsqr is below.", 3, methods=["tsqr"]),
        Notice("below-pure-premium", "tsper is below.", 1200, methods=["tsper"]),
        Notice("off-balance", "tsqr is off.", methods=["tsqr"]),
        Notice("poor-calibration", "Poor."),
    )
]


def test_serious_warnings_stand_apart_and_those_below_pure_are_one_line():
    found = arrange(WARNINGS)
    assert [x["message"] for x in found.serious] == ["tsqr is off.", "Poor."]
    assert [x["message"] for x in found.routine] == [
        "Capped.",
        "Classes priced below their pure premium, by method: tsqr 3, tsper 1,200.",
    ]


def test_a_chosen_method_keeps_its_own_warnings_and_counts_the_others():
    found = arrange(WARNINGS, "tsper")
    shown = [x["message"] for x in (*found.serious, *found.routine)]
    assert shown == ["Poor.", "Capped.", "tsper is below."]
    assert found.left_out.endswith("of other methods (tsqr). Serious among them: off-balance.")


TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=5)
PLAIN = TEXT | st.booleans() | st.dates() | st.integers(-9, 9) | st.floats(-1e9, 1e9)


@given(st.recursive(PLAIN, lambda x: st.lists(x) | st.dictionaries(TEXT, x), max_leaves=6))
def test_a_spec_value_is_shown_as_toml(value):
    assert tomllib.loads(f"key = {toml_value(value)}")["key"] == value


def test_keys_for_reading_files_do_not_change_when_a_stored_portfolio_is_used():
    pairs = {
        "data.portfolio": {"before": None, "after": 1},
        "data.amount": {"before": "paid", "after": None},
        "data.trend.2025": {"before": 1.0, "after": 1.05},
        "model.interactions": {"before": "auto", "after": [["age", "sex"], ["age", "use"]]},
    }
    assert change_listings.spec_changes(pairs, ["a", "b"]).rows == [
        ["data.trend.2025", "1", "1.05"],
        ["model.interactions", "auto", "(age, sex), (age, use)"],
    ]


@pytest.mark.slow
def test_show_needs_no_classes(database, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 10)
    policies, run = sold_run(database, tmp_path, data={"where": {"bonus": [0, 1, 2, 3, 4]}})
    monkeypatch.setattr("pricing.store.results.load_portfolio", None)
    show_run(database, 1, as_json=False)
    shown = " ".join(capsys.readouterr().out.split())
    gone = policies[policies.bonus == 5]
    assert f"Filtered out {-len(gone):,} {-gone.amount.sum():,.2f}" in shown
    assert f"{run['commercial']['table']['income']:,.0f}" in shown
    assert f"a ratio of {run['calibration']['ratio']:.3f}" in shown
    assert "Effective degrees of freedom" in shown
    show_run(database, 1, as_json=False, full=True)
    assert "The 300 classes with most exposure" in capsys.readouterr().out


@pytest.mark.slow
def test_a_difference_and_a_quote_list_relativities_and_gross_premiums(database, tmp_path):
    sold_run(database, tmp_path)
    fixed = {"fixed": {"colour": {"=1+1": 1.5}}, "increasing": []}
    policies, _ = sold_run(database, tmp_path, table=fixed)
    with database.reading() as session:
        found = difference(session, find_run(session, 1), find_run(session, 2))
        current = difference(session, find_run(session, 1), find_run(session, 2), against="current")
        tariff = load_tariff(session, find_run(session, 2), "table")
    assert len(change_listings.impact_overview(current["impact"]).rows) == 1
    shown = {x.title: x.rows for x in change_listings.difference_listings(found)}
    assert ["table.increasing", "bonus", "none"] in shown["Spec"]
    assert ["=1+1", "1.2500", "1.5000", "+20.0%"] in shown["colour"]
    assert change_listings.impact_overview(found["impact"]).rows[0][:2] == [
        "table → table",
        "gross",
    ]
    quote = tariff.quote(policies[policies.colour == "=1+1"][:1], steps=True).iloc[0]
    steps = dict(quote_listings.steps(quote.to_dict()).rows)
    assert steps["Relativity of colour"] == "× 1.5"
    assert float(steps["Gross premium, rounded"].replace(",", "")) == pytest.approx(
        quote.gross_premium
    )
    assert len(steps) == 1 + len(tariff.risk.allocation.table.terms) + 7
