"""Each form of the rating table must give the quotes."""

import io
import json
import math
import re
import sqlite3
import warnings
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import openpyxl
import pandas as pd
import psycopg
import pytest
from sqlalchemy import create_engine

from pricing import InputError, PricingError
from pricing.governance.review import decisions
from pricing.reporting.notebook import rate_card
from pricing.reporting.rate_card.files import card_writer
from pricing.reporting.rate_card.listings import card_listings
from pricing.reporting.report import load_rate_card
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import books, sql, team
from tests.support.formulas import NotAvailable, calculated
from tests.support.sold import COLOURS, sold_run

RATED = ["age", "bonus", "fuel", "colour", "district", "weight"]


def written(card, form):
    file = io.BytesIO()
    card_writer(f"table.{form}")(card, file)
    return file.getvalue()


def quoted(card, policies):
    with warnings.catch_warnings(action="ignore"):
        return card.tariff.quote(policies)


@pytest.fixture(scope="module", params=["error", "average"])
def sold(request, tmp_path_factory):
    """The card, and renewals and new business with their quotes."""
    folder = tmp_path_factory.mktemp("sold")
    database = open_database(Settings(f"sqlite:///{folder}/pricing.db"))
    policies, _ = sold_run(database, folder, table={"unknown": request.param})
    card = load_rate_card(database, 1)
    database.close()
    policies = policies[[*RATED, "paid"]][:400].copy()
    policies.loc[::3, "paid"] = np.nan
    policies.loc[:3, "age"] = [-5, 17.5, 40.25, 130]
    policies.loc[4, "fuel"] = "PETROL"
    policies.loc[5:6, "bonus"] = [-1, 9]
    if request.param == "average":
        policies.loc[7, "fuel"], policies.loc[8, "bonus"] = "coal", np.nan
    return card, quoted(card, policies)


@pytest.fixture(params=["sqlite", "postgresql"])
def priced_in_sql(request, tmp_path):
    """A function of a card and policies."""

    def price(card, policies):
        engine = create_engine(url)
        policies.to_sql("policies", engine, index=False, if_exists="replace")
        engine.dispose()
        connection = connect()
        cursor = connection.execute(written(card, "sql").decode())
        found = pd.DataFrame(cursor.fetchall(), columns=[x[0] for x in cursor.description])
        connection.close()
        return found

    if request.param == "sqlite":
        url, connect = (
            f"sqlite:///{tmp_path}/book.db",
            lambda: sqlite3.connect(tmp_path / "book.db"),
        )
    else:
        plain = re.sub(r"\+\w+:", ":", request.getfixturevalue("postgresql").new_database())
        url, connect = plain.replace(":", "+psycopg:", 1), lambda: psycopg.connect(plain)
    return price


@pytest.mark.slow
def test_pricing_by_hand_from_the_printed_table_gives_the_quotes(sold):
    card, quotes = sold
    summary, *terms, steps = card_listings(card)
    bounds = {x.title: {row[0]: row[1:3] for row in x.rows} for x in terms if "Below" in x.headings}

    def fits(term, row, factor, value):
        level = row[term.headings.index(factor)]
        if pd.isna(value) or value == "" or level == "(missing)":
            return level == "(missing)" and (pd.isna(value) or value == "")
        if factor == "fuel":
            return value.lower() == level or (level == "light" and value.lower() in members)
        if factor not in bounds:
            return level == value
        low, high = re.fullmatch(r"([\d.]*)(?: to )?<?([\d.]*)\+?", level).groups()
        low, high = bounds[factor][level] if term.title == factor else (low, high)
        return float(low or "-inf") <= value < float(high or "inf")

    members = next(row[1] for x in terms for row in x.rows if row[0] == "light").split(", ")
    scale, fee, kept, _, least, fall, rise, unit = (
        Decimal(x) for x in re.findall(r"(?:of|by|most|is) ([\d.]*\d)", str(steps.rows))
    )
    for policy in quotes[:120].to_dict("records"):
        premium = Decimal(dict(summary.rows)["Base rate"])
        for term in terms:
            factors = term.title.split(" × ")
            rows = [x for x in term.rows if all(fits(term, x, f, policy[f]) for f in factors)]
            premium *= Decimal(
                rows[0][-2] if rows else re.search(r"takes ([\d.]+)\.", term.note)[1]
            )
        gross = max((scale * premium + fee) / kept, least)
        gross = (gross / unit).quantize(1, ROUND_HALF_UP) * unit
        if not math.isnan(policy["paid"]):
            paid = Decimal(str(policy["paid"]))
            gross = max(gross, math.ceil(paid * (1 - fall / 100) / unit) * unit)
            gross = min(gross, math.floor(paid * (1 + rise / 100) / unit) * unit)
        assert float(premium) == pytest.approx(policy["premium"], rel=1e-12)
        assert float(gross) == policy["gross_premium"]


@pytest.mark.slow
@pytest.mark.parametrize("as_text", [False, True])
def test_the_query_gives_the_quotes(sold, priced_in_sql, as_text):
    card, quotes = sold
    policies = quotes[[*RATED, "paid"]]
    found = priced_in_sql(card, policies.map(str, "ignore").fillna("") if as_text else policies)
    assert set(found.colour) == set(COLOURS)
    assert found.premium.tolist() == pytest.approx(quotes.premium.tolist(), rel=1e-12)
    assert found.gross_premium.tolist() == quotes.gross_premium.tolist()
    assert found.problem[3].startswith("age is outside what was fitted")
    assert found.problem[9:].isna().all()


@pytest.mark.slow
def test_the_query_prices_nothing_doubtful_in_silence(sold, priced_in_sql):
    card, quotes = sold
    faults = [("age", x) for x in ("old", "18-25", "1.200.000", "-", "--5", "4e", "30,5")]
    faults += [("weight", None), ("colour", "a"), ("paid", "0"), ("paid", "n/a")]
    sound = quotes[[*RATED, "paid"]].iloc[10].map(str).to_dict()
    found = priced_in_sql(card, pd.DataFrame([sound | {name: x} for name, x in faults]))
    assert [problem.split()[0] for problem in found.problem] == [name for name, _ in faults]
    averaged = [name == "colour" and card.rules.unknown == "average" for name, _ in faults]
    assert found.gross_premium.notna().tolist() == averaged
    with pytest.raises((sqlite3.OperationalError, psycopg.errors.UndefinedColumn), match="age"):
        priced_in_sql(card, quotes.drop(columns="age"))
    with pytest.raises((sqlite3.OperationalError, psycopg.errors.AmbiguousColumn), match="ambig"):
        priced_in_sql(card, quotes.assign(relativity_age=9.0))


def test_the_query_keeps_odd_columns_and_cuts_apart(priced_in_sql):
    policies = books.counted_book(900).rename(columns={"zone": 'z"; --'})
    policies["use"] = policies.use.map({"own": "two\nlines", "hire": "1"})
    policies["premium"] = np.random.default_rng(0).choice([0.1 + 0.2, 1 / 3, 2 / 3, 1e-5], 900)
    names = ['z"; --', "use", "premium"]
    result = books.price(policies, names, model={"smooth": ["premium"]}, table={"source": "evpp"})

    found = priced_in_sql(rate_card(result), policies[names])
    expected = result.tariff("table").quote(policies).premium
    assert found.tariff_premium.tolist() == pytest.approx(expected.tolist(), rel=1e-12)


def test_the_query_reads_a_column_of_true_and_false(priced_in_sql):
    policies = books.counted_book(900).assign(hired=lambda x: x.use == "hire")
    result = books.price(policies, ["hired"], table={"source": "evpp", "unknown": "average"})
    expected = result.tariff("table").quote(policies).premium
    found = priced_in_sql(rate_card(result), policies[["hired"]])
    assert found.premium.tolist() == pytest.approx(expected.tolist(), rel=1e-12)


def test_the_query_takes_a_marker_for_an_empty_cell(priced_in_sql):
    policies = books.rich_book(1500)[["bonus", "exposure", "amount", "count", "premium"]]
    policies = policies.rename(columns={"premium": "paid"})
    policies.loc[:200, "bonus"] = 999
    data = {"count": "count", "missing": ["999"], "current_premium": "paid"}
    sold = {"table": {"source": "evpp"}, "commercial": {"max_rise": 0.1}}
    result = books.price(policies, ["bonus"], data=data, model={"smooth": ["bonus"]}, **sold)
    policies.loc[100:300, "paid"] = 999
    policies = policies.astype({"paid": int}).astype({"bonus": str, "paid": str})
    expected = result.tariff("table").quote(policies).gross_premium
    assert priced_in_sql(rate_card(result), policies).gross_premium.tolist() == expected.tolist()


@pytest.mark.slow
def test_the_calculators_formulas_give_the_quotes(sold):
    card, quotes = sold
    content = written(card, "xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Calculator"]
    rows = {cell.value: cell.row for cell in sheet["A"]}
    rows["paid"] = rows["Current premium (empty for new business)"]
    stored = openpyxl.load_workbook(io.BytesIO(content), data_only=True)["Calculator"]
    for cell in (x for row in sheet.rows for x in row if x.data_type == "f"):
        shown = stored[cell.coordinate].value or ""
        assert calculated(sheet, cell.coordinate) == pytest.approx(shown), cell.value

    def gross(policy):
        for name in [*RATED, "paid"]:
            cell = sheet[f"B{rows[name]}"]
            cell.value = None if pd.isna(policy[name]) or policy[name] == "" else policy[name]
            cell.data_type = "s" if isinstance(cell.value, str) else "n"
        return calculated(sheet, f"D{rows['Gross premium']}")

    policies = pd.concat([quotes[:12], quotes.drop_duplicates("colour")]).to_dict("records")
    assert [gross(x) for x in policies] == [x["gross_premium"] for x in policies]
    faults = [{"age": "old"}, {"weight": None}, {"paid": -3}]
    for fault in faults + [{"colour": "a?"}] * (card.rules.unknown == "error"):
        with pytest.raises(NotAvailable):
            gross(policies[10] | fault)


@pytest.fixture(scope="module", params=["plain", "smooth", "covers"])
def on_units(request):
    """A card with a rate on the sum insured, and some policies."""
    book, smooth = books.insured_book(1000), ["sum_insured"] * (request.param == "smooth")
    sections = {"data": {"units": "sum_insured"}, "model": {"smooth": smooth}}
    if request.param == "covers":
        book["more"] = books.counted_book(1000).amount
        flat = {"data": {"amount": "more"}}
        sections = {"data": {}, "covers": {"fire": {"data": sections["data"]}, "glass": flat}}
    result = books.price(book, ["zone", *smooth], table={"source": "evpp"}, **sections)
    return rate_card(result), book[["zone", "sum_insured"]][:8]


def test_the_query_multiplies_by_the_units_and_flags_them_as_a_quote_does(on_units, priced_in_sql):
    card, policies = on_units
    policies = policies.assign(sum_insured=[*policies.sum_insured[:5], 3e12, 0, np.nan])
    found = priced_in_sql(card, policies)
    assert found.premium[:6].tolist() == pytest.approx(quoted(card, policies[:6]).premium.tolist())
    assert found.premium[6:].isna().all()
    assert found.problem.notna().tolist() == [False] * 5 + [True] * 3


def test_the_calculator_multiplies_by_the_units(on_units):
    card, policies = on_units
    sheet = openpyxl.load_workbook(io.BytesIO(written(card, "xlsx")))["Calculator"]
    rows = {cell.value: cell.row for cell in reversed(sheet["A"])}

    def premium(policy):
        for name in policies:
            sheet[f"B{rows[name]}"] = policy[name]
        return calculated(sheet, f"D{rows['Risk premium']}")

    for policy in quoted(card, policies).to_dict("records"):
        assert premium(policy) == pytest.approx(policy["premium"])
    with pytest.raises(NotAvailable):
        premium(policy | {"sum_insured": 0})


def test_levels_stay_text_in_the_files(sold):
    card, _ = sold
    workbook = openpyxl.load_workbook(io.BytesIO(written(card, "xlsx")))
    assert workbook.sheetnames == [
        *("Summary", "Calculator", *RATED, "age × fuel", "Impact", "Lookups")
    ]
    levels = card.table.factors["colour"].levels
    assert [(x.value, x.data_type) for x in workbook["colour"]["A"][3:]] == [
        (level, "s") for level in levels
    ]
    with_formulas = {x.title for x in workbook for row in x.rows for c in row if c.data_type == "f"}
    assert with_formulas == {"Calculator"}
    document = json.loads(written(card, "json"))
    listed = pd.read_csv(io.BytesIO(written(card, "csv")), dtype={"level": str})
    rows = [row for term in document["terms"] for row in term["rows"]]
    assert listed.relativity.tolist() == [document["base"], *(row["relativity"] for row in rows)]
    assert "'=1+1" in listed.level.tolist()
    assert document["groups"] == {"fuel": {"light": ["petrol", "electric"]}}


@pytest.mark.slow
def test_the_summary_says_who_approved_a_table_that_is_unaltered(database, tmp_path):
    sold_run(database, tmp_path, commercial={"max_rise": 0.0, "fee": 900})
    decisions.submit(database, team.ANALYST, 1, "table")
    decisions.approve(database, team.REVIEWER, 1)
    sheet = openpyxl.load_workbook(io.BytesIO(written(load_rate_card(database, 1), "xlsx"))).active
    summary = dict(sheet.iter_rows(max_col=2, values_only=True))
    assert "Approved by reviewer" in summary["Approval"]
    assert "out of reach" in summary["Serious warning"]
    altered = "UPDATE runs SET spec = json_set(spec, '$.commercial.fee', 1)"
    sql.tamper(database, "runs", altered)
    with pytest.raises(PricingError, match="was altered"):
        load_rate_card(database, 1)


def test_a_result_in_python_has_its_table_summary_and_charts(tmp_path):
    policies = books.counted_book(900).replace({"hire": "<b>"})
    result = books.price(policies, table={"source": "evpp"})
    result.write_rating_table(tmp_path / "table.json")
    table = json.loads((tmp_path / "table.json").read_text())
    assert (table, set(table)) == (
        result.rating_table(),
        {"base", "terms", "unknown", "missing", "plausible"},
    )
    assert f"{result.total:,.2f}" in result._repr_html_()
    charts = result.charts()
    assert "&lt;b&gt;" in charts["use: relativity"]._repr_svg_()
    assert charts._repr_html_().count("<img") == len(charts)
    with pytest.raises(InputError, match=r"\.xlsx, \.csv, \.json or \.sql"):
        result.write_rating_table(tmp_path / "table.pdf")
    with pytest.raises(InputError, match="has no rating table"):
        books.price(policies).rating_table()
