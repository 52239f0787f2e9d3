"""The query and the calculator agree with a quote, in price and in what they flag."""

import io
import re
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import psycopg
import pytest
import xlsxwriter

from pricing import InputError
from pricing.cli.options import in_flags
from pricing.ratemaking.earlier_releases import SecondReleaseGrossFormula
from pricing.reporting.notebook import rate_card
from pricing.reporting.rate_card.expressions import Expression
from pricing.reporting.rate_card.gross_steps import InQuery, InSheet
from pricing.reporting.rate_card.sheets import Sheets
from pricing.reporting.rate_card.sql import pricing_query
from pricing.reporting.rate_card.workbook import write_workbook
from tests.support import books
from tests.support.formulas import NotAvailable, calculated
from tests.support.gross import random_cases

CURRENT = "Current premium (empty for new business)"


@pytest.fixture(params=["sqlite", "postgresql"])
def query(request):
    """Makes the table policies from its columns' types and its rows, and runs a query on it."""
    if request.param == "sqlite":
        connection, mark = sqlite3.connect(":memory:"), "?"
    else:
        url = re.sub(r"\+\w+:", ":", request.getfixturevalue("postgresql").new_database())
        connection, mark = psycopg.connect(url), "%s"

    def run(sql, types, rows):
        cursor = connection.cursor()
        cursor.execute("DROP TABLE IF EXISTS policies")
        cursor.execute(f"CREATE TABLE policies ({', '.join(map(' '.join, types.items()))})")
        rows = [[None if pd.isna(cell) else cell for cell in row] for row in rows]
        cursor.executemany(f"INSERT INTO policies VALUES ({', '.join([mark] * len(types))})", rows)
        cursor.execute(sql)
        return pd.DataFrame(cursor.fetchall(), columns=[x[0] for x in cursor.description])

    with closing(connection):
        yield run


def cases(formulas, policies):
    yield from random_cases(formulas, policies)
    yield from random_cases(formulas // 4, policies, SecondReleaseGrossFormula)


def test_the_gross_formula_is_the_same_in_sql(query):
    for formula, premiums, current in cases(40, 25):
        written, source = InQuery("paid"), "policies"
        formula.write(written, Expression("risk"))
        for stage in written.stages:
            added = ", ".join(f"{sql} AS {name}" for name, sql in stage.items())
            source = f"(SELECT *, {added} FROM {source} LIMIT 99 OFFSET 0) AS step"
        types = dict.fromkeys(["risk", "paid"], "DOUBLE PRECISION")
        found = query(f"SELECT * FROM {source}", types, np.c_[premiums, current].tolist())
        for name, values in formula.steps(premiums, current).items():
            assert found[f"_{name}"].tolist() == pytest.approx(values.tolist(), abs=1e-8), formula


def test_the_gross_formula_is_the_same_in_a_sheet():
    formulas, file = list(cases(16, 4)), io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheets = Sheets(workbook, 4)
        for formula, *_ in formulas:
            sheet = sheets.add("Calculator", [])
            sheet.add(["Risk premium", 1])
            formula.write(InSheet(sheet, formula, 1, '{}=""'.format), Expression("B1"))
    for sheet, (formula, premiums, current) in zip(
        openpyxl.load_workbook(file), formulas, strict=True
    ):
        rows = {cell.value: cell.row for cell in sheet["A"]}
        expected = formula.steps(premiums, current)["gross_premium"]
        for premium, paid, gross in zip(premiums, current, expected, strict=True):
            sheet["B1"], sheet[f"B{rows.get(CURRENT, 99)}"] = (
                premium,
                None if paid != paid else paid,
            )
            assert calculated(sheet, f"D{rows['Gross premium']}") == pytest.approx(gross), formula


@pytest.fixture(scope="module")
def card():
    policies = books.rich_book(900).rename(columns={"premium": "paid"})
    random = np.random.default_rng(0)
    policies["engine"] = random.choice([1, 1.1, 2.25, 10, -1], 900)
    policies.loc[:80, "age"] = 99
    missing = {"age": [99], "engine": [-1], "paid": [9999], "*": [777]}
    data = {"count": "count", "missing": missing, "current_premium": "paid"}
    sold = {"table": {"source": "evpp"}, "commercial": {"max_rise": 0.1, "round": 5}}
    model = {"smooth": ["age"], "credibility": True}
    return rate_card(books.price(policies, ["age", "engine"], data=data, model=model, **sold))


def odd_policies():
    usual = {"age": 40, "engine": 1, "paid": 150}
    odd = {
        "age": [99, None, 16, 5, -1, 84, 120, 40.5],
        "engine": [1.1, 2.25, 10, -1, None, 100, 2.2],
        "paid": [99, 9999, None, 0, 103, 777, 1, 0.01, 1.5, 99999, 999999.99, 123456],
    }
    return [usual | {name: cell} for name, cells in odd.items() for cell in cells]


def quoted(card, policy):
    """The gross premium or None, and whether the quote remarked on the policy."""
    with warnings.catch_warnings(record=True, action="always") as remarks:
        try:
            return card.tariff.quote(pd.DataFrame([policy])).gross_premium.item(), bool(remarks)
        except InputError:
            return None, True


def outcomes(found):
    gross = [None if pd.isna(x) else x for x in found.gross_premium]
    return list(zip(gross, found.problem.notna(), strict=True))


def test_the_query_prices_and_flags_numbers_of_any_type_as_a_quote_does(card, query):
    policies, sql = odd_policies(), pricing_query(card)
    expected = [quoted(card, policy) for policy in policies]
    assert {(gross is None, flag) for gross, flag in expected} == {(0, 0), (0, 1), (1, 1)}
    for kind in ("NUMERIC(10, 2)", "NUMERIC(12, 3)", "DOUBLE PRECISION"):
        found = query(sql, dict.fromkeys(policies[0], kind), [x.values() for x in policies])
        assert outcomes(found) == expected, kind


def test_the_query_keeps_text_apart_as_a_quote_does(card, query):
    cells = ["1.1", "1.10", "1.0", "10.00", "1.1.0", " 2.25 ", "-1"]
    policies = [{"age": "NA", "engine": cell, "paid": "NA"} for cell in cells]
    types = dict.fromkeys(policies[0], "TEXT")
    found = query(pricing_query(card), types, [x.values() for x in policies])
    assert outcomes(found) == [quoted(card, policy) for policy in policies]
    assert found.gross_premium.isna().tolist() == [x in ("1.10", "1.1.0") for x in cells]


@pytest.mark.slow
def test_the_calculator_prices_and_flags_as_a_quote_does(card):
    write_workbook(card, file := io.BytesIO())
    sheet = openpyxl.load_workbook(file)["Calculator"]
    rows = {cell.value: cell.row for cell in sheet["A"]}
    rows["paid"] = rows[CURRENT]
    for policy in odd_policies():
        for name, cell in policy.items():
            sheet[f"B{rows[name]}"] = cell
        try:
            remarks = [calculated(sheet, f"F{rows[name]}") for name in policy]
            found = calculated(sheet, f"D{rows['Gross premium']}"), any(remarks)
        except NotAvailable:
            found = None, True
        assert found == quoted(card, policy), policy


def test_the_json_has_the_rules_that_a_policy_system_needs(card):
    found = card.document()
    assert found["missing"] == {
        "age": ["99", "777"],
        "engine": ["-1", "777"],
        "paid": ["9999", "777"],
    }
    assert (found["unknown"], found["commercial"]["renewal_column"]) == ("error", "paid")
    low, high = found["plausible"]["age"]
    ages = [low - 0.01, low, high, high + 0.01]
    flagged = [quoted(card, {"age": age, "engine": 1, "paid": None})[1] for age in ages]
    assert flagged == [True, False, False, True]


def test_advice_on_reading_a_file_names_the_commands_options():
    advice = 'set data.missing = ["n/a"]. Set data.decimal to ","'
    assert in_flags(advice) == 'set --missing "n/a". Set --decimal to ","'
