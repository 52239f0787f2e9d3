"""A tariff of covers: its quotes by hand, and every form of its table against them."""

import io
import json
import sqlite3
import warnings

import numpy as np
import openpyxl
import pandas as pd
import psycopg
import pytest
from sqlalchemy import create_engine

from pricing import InputError
from pricing.reporting.notebook import rate_card
from tests.reporting.test_rate_card import quoted, written
from tests.support.covers import NAMES, covers, frames, price
from tests.support.formulas import NotAvailable, calculated

PARTS = [f"premium_{name}" for name in NAMES]
TERMS = {"fee": 15, "commission": 0.1, "minimum": 150, "max_rise": 0.2, "max_fall": 0.1}


def book():
    """What damage costs today also says whether it is held."""
    policies = frames()[0].drop(columns="current_premium")
    return policies.assign(
        age=18 + policies.policy % 50,
        tpl_now=220.0,
        has_damage=np.where(policies.has_damage == "yes", 190.5, 0),
        glass_now=np.where(policies.has_glass == "yes", 40, np.nan),
    )


@pytest.fixture(scope="module")
def card():
    damage = {"factors": ["region", "age"], "bands": {"age": [30, 50]}}
    own = covers(
        liability={"data": {"current_premium": "tpl_now"}},
        damage={"data": {"current_premium": "has_damage"}, "model": damage},
        glass={"data": {"current_premium": "glass_now"}},
    )
    return rate_card(price(book(), covers=own, table={"source": "evpp"}, commercial=TERMS))


@pytest.fixture(scope="module")
def policies(card):
    """Renewals; then new business, a cover that is added, and an invalid cell that is not used."""
    found = book()[:60].astype({"has_damage": str})
    found.loc[:1, ["tpl_now", "glass_now"]], found.loc[:2, "has_damage"] = np.nan, "Yes"
    found.loc[3, ["has_damage", "region"]] = ["", "abroad"]
    return quoted(card, found)


def test_a_quote_is_the_sum_of_the_printed_tables_sold_once(card, policies):
    table = json.loads(written(card, "json"))

    def rate(cover, policy):
        premium = table["covers"][cover]["base"]
        for term in table["covers"][cover]["terms"]:
            [factor] = term["factors"]
            for row in term["rows"]:
                low, high = row.get("bounds", {}).get(factor, (None, None))
                within = "bounds" in row and (low or 0) <= policy[factor] < (high or 999)
                premium *= (
                    row["relativity"] if within or row["levels"][factor] == policy[factor] else 1
                )
        return premium

    for at, policy in policies.iterrows():
        held = [True, policy.has_damage not in ("", "0.0"), policy.has_glass == "yes"]
        rates = [
            rate(name, policy) if holds else 0 for name, holds in zip(NAMES, held, strict=True)
        ]
        assert [*policy[PARTS], policy.premium] == pytest.approx([*rates, sum(rates)])
        gross = max((table["commercial"]["scale"] * sum(rates) + 15) / 0.9, 150)
        if at > 2:
            current = np.dot(held, [220, 190.5, 40])
            gross = np.clip(gross, 0.9 * current, 1.2 * current)
        assert policy.gross_premium == pytest.approx(gross, abs=0.01)


def test_a_renewal_that_adds_a_cover_is_not_capped_at_what_it_paid_without(card, policies):
    with pytest.warns(UserWarning, match="no cap: 1. They have a current premium for only some"):
        card.tariff.quote(policies[:3].drop(columns=[*PARTS, "premium"]))


def test_a_policy_needs_only_the_columns_of_its_own_covers(card):
    plain = {"driver_age": "60+", "vehicle": "family", "has_glass": False, "tpl_now": None}
    with warnings.catch_warnings(action="error"):
        found = card.tariff.quote(pd.DataFrame([plain | {"has_damage": 0}]), steps=True).iloc[0]
    assert found.premium == found.premium_liability > 0 == found.premium_damage
    with pytest.raises(InputError, match="row 1: it holds the cover damage, which is priced by"):
        card.tariff.quote(pd.DataFrame([plain | {"has_damage": "yes"}]))
    with pytest.raises(InputError, match="has_damage"):
        card.tariff.quote(pd.DataFrame([plain]))


def test_flags_in_the_columns_of_premiums_are_not_taken_for_premiums_and_nothing_costs_nothing():
    own = covers(["damage"], damage={"data": {"current_premium": "has_damage"}})
    tariff = price(book(), covers=own, commercial=TERMS).tariff("evpp")
    asked = book()[:1].loc[[0, 0, 0]].assign(has_damage=["1", "yes", "0"])
    with pytest.warns(UserWarning, match="hold none of the covers"):
        flag, word, nothing = tariff.quote(asked).gross_premium
    assert flag == word >= 150 and nothing == 0


@pytest.mark.parametrize("kind", ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def test_the_query_gives_the_quotes(card, policies, kind, request, tmp_path):
    faulty = policies[4:7].assign(has_damage=["maybe", "5", "0"], region="abroad")
    asked = pd.concat([policies, faulty.assign(tpl_now=[1, 1, -5])])[book().columns]
    path = tmp_path / "policies.db"
    url = f"sqlite:///{path}" if kind == "sqlite" else request.getfixturevalue(kind).new_database()
    engine = create_engine(url.replace("postgresql://", "postgresql+psycopg://"))
    asked.assign(policy=range(len(asked))).to_sql("policies", engine, index=False)
    engine.dispose()
    link = (
        sqlite3.connect(path) if kind == "sqlite" else psycopg.connect(url.replace("+psycopg", ""))
    )
    cursor = link.execute(written(card, "sql").decode())
    found = pd.DataFrame(cursor.fetchall(), columns=[x[0] for x in cursor.description])
    link.close()
    found, names = found.sort_values("policy"), [*PARTS, "premium", "gross_premium"]
    np.testing.assert_allclose(found[names][:60].astype(float), policies[names], rtol=1e-12)
    assert found.gross_premium[60:].isna().all()
    assert found.problem.dropna().tolist() == [
        "only some covers have a current premium; priced as new business",
        "has_damage does not say whether damage is held",
        "damage: region is not a level of the tariff",
        "tpl_now is not a premium",
    ]


@pytest.mark.slow
def test_the_calculator_gives_the_quotes(card, policies):
    content = written(card, "xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Calculator"]
    rows = {cell.value: cell.row for cell in reversed(sheet["A"])}
    results = [*(f"Risk premium of {name}" for name in NAMES), "Risk premium"]
    last = f"D{sheet.max_row}"
    shown = openpyxl.load_workbook(io.BytesIO(content), data_only=True)["Calculator"]
    assert shown[last].value == pytest.approx(calculated(sheet, last))
    current = next(row for label, row in rows.items() if str(label).startswith("Current premium"))
    for at, policy in policies[:12].iterrows():
        held = (policy[PARTS] > 0).tolist()
        cells = {name: policy[name] for name in ("driver_age", "vehicle", "region", "age")}
        cells |= {
            f"Holds {n}": "yes" if x else "no" for n, x in zip(NAMES[1:], held[1:], strict=True)
        }
        for label, value in cells.items():
            sheet[f"B{rows[label]}"] = value
        sheet[f"B{current}"] = float(np.dot(held, [220, 190.5, 40])) if at > 2 else None
        found = [calculated(sheet, cell) for cell in (*(f"D{rows[x]}" for x in results), last)]
        assert found == pytest.approx(policy[[*PARTS, "premium", "gross_premium"]].tolist())
    sheet[f"B{rows['Holds glass']}"] = "perhaps"
    with pytest.raises(NotAvailable):
        calculated(sheet, last)


@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
@pytest.mark.slow
def test_each_file_is_read_back_as_the_previous_table_of_each_cover(card, form, tmp_path):
    (path := tmp_path / f"table.{form}").write_bytes(written(card, form))
    own = covers(damage={"model": {"factors": ["region", "age"], "bands": {"age": [30, 50]}}})
    again = price(book(), covers=own, table={"source": "evpp", "previous": str(path)})
    for name, cover in again.covers.items():
        previous = [term.previous for term in cover.allocations["table"].table.terms]
        assert previous == [pytest.approx(x.relativities) for x in card.covers[name].table.terms]
