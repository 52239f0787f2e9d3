"""Each figure of the paper and of the workbook, against a repricing that is done by hand."""

import io
from functools import cache
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx

from pricing.ratemaking.comparison.held_out.scoring import fold_parts
from pricing.reporting.rate_card.workbook import write_workbook
from pricing.reporting.report import load_paper, load_rate_card
from pricing.settings import Settings
from pricing.store.portfolios import load_portfolio
from pricing.store.results import load_experience
from pricing.store.runs import find_run
from pricing.store.schema import open_database
from tests.support import by_hand
from tests.support.by_hand import FACTORS, TERMS
from tests.support.printed import Section, numbers

pytestmark = pytest.mark.slow


def priced(policies, models, total, base=None):
    """With each row's pure premium, and its premiums by both methods."""
    rate, mean = (model.predict(policies) for model in models)
    evpp = rate * mean * total / (policies.exposure @ (rate * mean))
    terms = by_hand.relativities(policies, evpp)
    unit = by_hand.table_premiums(policies, terms, 1)
    exact = total / (policies.exposure @ unit)
    assert base is None or base == approx(exact, abs=0.005)
    found = {"rate": rate, "mean": mean, "pure": rate * mean, "evpp": evpp}
    return policies.assign(**found, table=unit * (base or exact)), terms


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("by-hand")
    database = open_database(Settings(f"sqlite:///{folder}/pricing.db"))
    policies = by_hand.book()
    run = by_hand.run(database, folder, policies, compare={"folds": 2}, data={"currency": "EUR"})
    total, models, paper = run["total"]["amount"], by_hand.fit(policies), load_paper(database, 1)
    book, terms = priced(policies, models, total, run["methods"]["table"]["base"])
    scale, book["renewal"], book["new"] = by_hand.sell(book, book.table, TERMS)
    yield SimpleNamespace(
        database=database,
        book=book,
        terms=terms,
        scale=scale,
        total=total,
        models=models,
        years=book.exposure,
        section=cache(lambda key: Section(paper, key)),
    )
    database.close()


@pytest.fixture(scope="module")
def folds(case):
    """The test part of each fold, priced from the rest. Only the split is the package's."""
    with case.database.reading() as session:
        run = find_run(session, 1)
        experience = load_experience(session, run, load_portfolio(session, run.portfolio_id))
    levels = pd.DataFrame(experience.classes.labels())

    def rows(groups):
        columns = {"exposure": groups.exposure, "amount": groups.amount, "count": groups.claims}
        found = levels.iloc[groups.class_index].assign(**columns, paid=groups.current_premium)
        return found.iloc[np.repeat(range(len(found)), groups.count.astype(int))].reset_index()

    parts = []
    for fold in "12":
        training, tested = fold_parts(fold, experience)
        trained, pure = rows(training.groups), case.book.groupby(FACTORS).pure.first()
        share = trained.exposure @ trained.join(pure, FACTORS).pure / (case.years @ case.book.pure)
        trained, _ = priced(trained, by_hand.fit(trained), share * case.total)
        rates = trained.groupby(FACTORS)[["rate", "mean", "evpp", "table"]].first()
        parts.append(rows(tested).join(rates, FACTORS))
    assert sum(map(len, parts)) == len(case.book)
    return parts


def test_the_headlines(case):
    book, page = case.book, case.section("proposal")
    today, income, change, more, less = by_hand.rate_change(book, book.paid, book.renewal)
    claims, years = case.years @ book.pure, case.years.sum()
    assert page.says("Overall rate change # renewals, after caps") == [change]
    assert page.says("than today # of the rows; # pay less") == [more, less]
    assert page.says("income # EUR a year in gross premiums; today #") == [income, today]
    assert page.says("ratio # claims over gross premiums; # at") == [
        claims / income,
        claims / today,
    ]
    assert page.says("Amounts are in EUR. The experience is # policy-years") == [years]
    assert page.says("all of it, # policy-years in # rows") == [years, len(book)]
    assert page.says("a base rate of #,") == [book.table.min()]
    assert page.says(
        "a fee of #, claims handling at # of the risk premium, # commission, # exp"
    ) == [TERMS[key] for key in ("fee", "claims_handling", "commission", "expenses")]
    assert page.says("# profit. The minimum premium is #. A renewal can rise by at most # and") == [
        TERMS[key] for key in ("profit", "minimum", "max_rise")
    ]
    assert page.says("first multiplied by #.") == [case.scale]
    assert page.says("add up to # of the actual") == [claims / book.amount.sum()]


def test_who_pays_more(case):
    book, page, impact = case.book, case.section("proposal"), case.section("impact")
    assert [row[2:] for row in page.table("Proposed Against")] == [
        by_hand.rate_change(book, book.paid, book[price]) for price in ("renewal", "new")
    ]
    assert [share for _, share in page.table("Change Rows")] == by_hand.bands(
        book.paid, book.renewal
    )
    assert page.says("middle change is #, and nine in ten lie between # and #.") == list(
        (book.renewal / book.paid - 1).quantile([0.5, 0.05, 0.95])
    )
    for column, price in enumerate((book.renewal, book.new), 1):
        shown = [row[column] for row in impact.table("How far premiums") if row[column] != "–"]
        points = (price / book.paid - 1).quantile([0.95, 0.5, 0.05])
        assert shown == [*by_hand.bands(book.paid, price), *points]
    assert [band for band, _ in page.table("Change Rows")] == [
        *("Up over 25%", "Up 10% to 25%", "Up 5% to 10%", "Up 1% to 5%", "Within 1%"),
        *("Down 1% to 5%", "Down 5% to 10%", "Down 10% or more"),
    ]
    held = by_hand.gross(book.table, TERMS, case.scale, book.paid)
    capped = held != by_hand.gross(book.table, TERMS, case.scale)
    assert page.says("The caps hold # rows (#).") == [capped.sum(), capped.mean()]
    levels = sorted(level_changes(book), key=lambda x: -abs(x[-1]))
    assert impact.table("Levels that move most") == [
        [f"{factor}: {level}", rows, *rest] for factor, level, rows, _, *rest in levels
    ]
    ranked = sorted(levels, key=lambda x: -x[-1])
    ends = [[x for x in ranked if x[0] == name][end] for name in FACTORS for end in (0, -1)]
    assert page.table("Group Rows Today") == [
        [f"{factor}: {level}", rows / len(book), *rest]
        for factor, level, rows, _, *rest in sorted(ends, key=lambda x: -x[-1])
    ]


def level_changes(book):
    sums = {"before": book.paid * book.exposure, "after": book.renewal * book.exposure}
    return [
        [factor, level, x.rows, x.years, x.before, x.after, x.after / x.before - 1]
        for factor in FACTORS
        for level, x in by_hand.means(book, factor, **sums).iterrows()
    ]


def test_where_the_premium_goes(case):
    book, page = case.book, case.section("impact")
    income, claims, risk = (case.years @ book[x] for x in ("renewal", "pure", "table"))
    target = case.years @ by_hand.with_costs(book.table, TERMS)
    gap = 0.82 * (income - target)
    parts = {
        "Expected claims": claims,
        "Margin for bad years": risk - claims,
        "Claims handling": 0.04 * risk,
        "Fees": 12 * case.years.sum(),
        "Commission": 0.1 * income,
        "Expenses": 0.05 * income,
        "Profit": 0.03 * income,
        f"{'Added' if income > target else 'Held back'} by caps, minimum and rounding": gap,
        "Premium income": income,
    }
    assert page.table("Where the premium") == [
        [x, y, y / income] for x, y in parts.items() if abs(y) >= 0.5
    ]
    assert page.says("target is #. Risk premiums are multiplied by #") == [target, case.scale]


def test_the_groups_of_an_unrated_factor(case):
    book, page, years = case.book, case.section("unrated"), case.years
    sums = {name: years * book[name] for name in ("table", "pure", "paid", "renewal")}
    level = (years @ book.pure) / (years @ book.table)
    assert page.table("Group Exposure") == [
        [sex, x.years / years.sum(), x.table, x.pure, x.actual, x.actual / x.pure]
        + [x.actual / (level * x.table), x.paid, x.renewal]
        for sex, x in by_hand.means(book, "sex", actual=book.amount, **sums).iterrows()
    ]
    assert page.says("account for # of the variation") + page.says("alone: use (#)") == [
        smf.wls(f"I(1.0 * (sex == 'M')) ~ {terms}", book, weights=years).fit().rsquared_adj
        for terms in ("zone + use", "use")
    ]


def test_what_the_table_and_its_restrictions_cost(case):
    book, page, years = case.book, case.section("evidence"), case.years
    gaps = (book.table / book.evpp - 1).abs()
    assert page.says("within # of them, 99% within #, and all within #.") == list(
        np.quantile(gaps, [0.5, 0.99, 1], weights=years, method="inverted_cdf")
    )
    ours, free = ((years * book[x]).groupby(book.sex).sum() for x in ("table", "evpp"))
    extra, moved = ours / free - 1, (ours.F - free.F) / ours.sum()
    [row] = page.table("Factor Restriction")
    assert row == ["sex", "not rated on", [extra.F], [extra.M], moved]
    assert (row[2][0], row[3][0]) == ("F", "M")


def test_the_held_out_deviance(case, folds):
    def poisson(part, rate):
        expected = rate * part.exposure
        logs = np.log(np.where(part["count"] > 0, part["count"], 1) / expected)
        return 2 * (part["count"] * logs - part["count"] + expected).sum()

    def gamma(part, mean):
        ratio = (part.amount / part["count"] / mean).dropna()
        return 2 * (part["count"] * (ratio - 1 - np.log(ratio))).sum()

    pairs = [
        np.sum(
            [[poisson(x, x["count"].sum() / x.exposure.sum()), poisson(x, x.rate)] for x in folds],
            0,
        ),
        np.sum(
            [[gamma(x, x.amount.sum() / x["count"].sum()), gamma(x, x["mean"])] for x in folds], 0
        ),
    ]
    assert all(model < flat for flat, model in pairs)
    assert [row[1:] for row in case.section("evidence").table("Held-out deviance")] == [
        [flat, model, (flat - model) / flat] for flat, model in pairs
    ]


def test_the_lifts(case, folds):
    def binned(key):
        parts = [
            by_hand.tenths(x, key(x), **{n: x[n] * x.exposure for n in ("table", "evpp", "paid")})
            for x in folds
        ]
        return pd.concat(parts).groupby(level=0).sum()

    page, lift = case.section("evidence"), binned(lambda x: x.table)
    claims, [title] = list(lift.claims / lift.years), [x for x in page.charts if x[:4] == "Lift"]
    assert [bar.get_height() for bar in page.charts[title].patches] == approx(claims)
    assert page.line(title, "risk premium") == approx(list(lift.table / lift.years), rel=1e-4)
    assert claims[-1] > 2 * claims[0]
    assert case.section("proposal").says(
        "priced highest claimed # a year, and the group priced lowest #."
    ) == [claims[-1], claims[0]]
    for title, rival, column in (("the current premiums", "current", "paid"), ("evpp",) * 3):
        lift = binned(lambda x, column=column: x.table / x[column])
        for name, premiums in (("table", lift.table), (rival, lift[column])):
            ratios = lift.claims / premiums / (lift.claims.sum() / premiums.sum())
            assert page.line(f"Double lift against {title}", name) == approx(list(ratios), rel=1e-4)


def test_the_gini_indices_and_lorenz_curves(case, folds):
    book, page = case.book, case.section("methods")
    columns = {"evpp": "evpp", "table": "table", "current": "paid"}
    for title, parts in (("in sample", [book]), ("held out", folds)):
        rows = [
            [
                "–" if a == b else np.mean([by_hand.gini(x, x[a], x[b]) for x in parts])
                for b in columns.values()
            ]
            for a in columns.values()
        ]
        printed = page.table(f"Gini indices, {title}")
        assert [row[:4] for row in printed] == [[x, *y] for x, y in zip(columns, rows, strict=True)]
        worst = [max(index for index in row if index != "–") for row in rows]
        assert [numbers(row[-1])[0] for row in printed] == worst
    assert [numbers(row[-1])[0] for row in page.table("Methods")] == worst[:2]
    evidence = case.section("evidence")
    assert evidence.says("evpp scores a Gini index of # ±") == [rows[1][0]]
    axes = evidence.charts["Who could select against table"]
    [curve] = [line for line in axes.lines if line.get_label().startswith("evpp")]
    premiums, claims = by_hand.lorenz(book, book.table, book.evpp)
    at, heights = curve.get_data()
    assert heights == approx(at - np.interp(at, premiums, claims), abs=1e-4)
    assert numbers(curve.get_label()) == [by_hand.gini(book, book.table, book.evpp)]
    colours = {
        (line.get_label().split(" (")[0], line.get_color())
        for axes in [*evidence.charts.values(), *page.charts.values()]
        for line in axes.lines
        if line.get_label().split(" (")[0] in columns
    }
    assert len(colours) == len(dict(colours)) == len({colour for _, colour in colours}) == 3


def test_who_could_select_against_whom(case, folds):
    pairs = [("table", "flat"), ("flat", "table"), ("table", "paid"), ("paid", "table")]
    rows, parts = case.section("evidence").table("Who could"), [x.assign(flat=1.0) for x in folds]
    assert [numbers(row[1])[0] for row in rows] == [
        np.mean([by_hand.gini(x, x[base], x[rival]) for x in parts]) for base, rival in pairs
    ]


def test_the_appendix_of_methods(case):
    book, page, years = case.book, case.section("methods"), case.years
    claims, methods = years @ book.pure, ("evpp", "table")
    cells = by_hand.means(book, FACTORS, **{x: years * book[x] for x in ("pure", *methods)})
    assert [row[:2] + row[3:6] for row in page.table("Methods")] == [
        [x, loading, book[x].min(), book[x].max(), (cells[x] < cells.pure).sum()]
        for x, loading in (("evpp", case.total / claims - 1), ("table", "–"))
    ]
    for row, method in zip(page.table("Gross premiums"), methods, strict=True):
        scale, renewals, _ = by_hand.sell(book, book[method], TERMS)
        income, target = years @ renewals, years @ by_hand.with_costs(book[method], TERMS)
        change = income / (years @ book.paid) - 1
        assert row[:6] == [method, target, income, change, claims / income, scale]
    shares = (cells.years / years.sum()).to_numpy()
    rates = [cells[x].to_numpy() for x in methods]
    spreads = [50 * shares @ np.abs(x[:, None] - x) @ shares / (shares @ x) for x in rates]
    assert page.table("Concentration") == [spreads]
    assert sorted(page.table("Premiums for one")) == [
        [*levels, x.years, x.pure, x.evpp, x.table] for levels, x in cells.iterrows()
    ]
    assert [row[-2:] for row in sorted(page.table("Loadings"))] == [
        [x.evpp / x.pure - 1, x.table / x.pure - 1] for _, x in cells.iterrows()
    ]
    deviation = np.sqrt(len(book)) * book.amount.std(ddof=0)
    assert page.says("mean of # and a standard deviation of #.") == [book.amount.sum(), deviation]
    random = np.random.default_rng(0)
    sums = random.choice(book.amount.to_numpy(), (2000, len(book))).sum(axis=1)
    assert page.says("add up to #:") == [case.total]
    assert case.total == approx(np.quantile(sums, 0.995), abs=0.4 * deviation)
    totals, loadings, *_ = page.table("The effect of the level")
    levels = page.says("Level κ # # #")
    for level, total, loading in zip(levels, totals[2:], loadings[2:], strict=False):
        amount = float(total.replace(",", ""))
        assert amount == approx(np.quantile(sums, float(level[:-1]) / 100), abs=0.4 * deviation)
        assert float(loading) == approx(amount / claims - 1, abs=1e-5)


def test_the_appendices_of_data_and_models(case):
    book, page, years = case.book, case.section("data"), case.years.sum()
    claims, claimants = book.amount.sum(), (book.amount > 0).sum()
    assert [row[1:] for row in page.table("Reconciliation")] == [
        *([len(book), claims], [0, 0], [len(book), claims])
    ]
    assert [x for _, x in page.table("Portfolio")] == [
        *(years, claimants, claimants / years, claims / years, 16)
    ]
    fitted = case.years @ book.pure
    assert page.says("# fitted against # actual, a ratio of #") == [fitted, claims, fitted / claims]
    settings = dict(page.table("Settings"))
    assert (settings["Policy file"], settings["Commission"]) == ("book.csv", "10%")
    assert not {"Simulated years", "Kernel", "Days per year"} & set(settings)

    page = case.section("models")
    printed = {row[0]: row[1:] for row in page.table("Regression coefficients")}
    names = {"intercept": 0, "zone=b": 1, "zone=c": 2, "zone=d": 3, "use=own": 4, "sex=M": 5}
    assert printed == {
        name: [[model.params.iloc[at], model.bse.iloc[at]] for model in case.models]
        for name, at in names.items()
    }
    likelihood = case.models[0].llf
    assert page.table("Fit Model")[0][2:4] == [likelihood, 12 - 2 * likelihood]
    sums = {name: case.years * book[name] for name in ("pure", "table")}
    for name in FACTORS:
        assert page.table(f"{name} Level") == [
            [level, x.years, x.actual, x.pure, x.actual / x.pure, x.actual / x.table]
            for level, x in by_hand.means(book, name, actual=book.amount, **sums).iterrows()
        ]


def test_the_charts_of_a_term(case):
    book, page = case.book, case.section("relativities")
    sums = {"expected": case.years * book.pure, "premium": case.years * book.table}
    for name, relativities in case.terms.items():
        assert page.line(f"{name}: relativity", "proposed") == approx(list(relativities))
        assert page.table(f"{name} Years Proposed") == [
            [level, years, relativities[level]]
            for level, years in case.years.groupby(book[name]).sum().items()
        ]
        found = by_hand.means(book, name, actual=book.amount, **sums)
        for label, column in (("actual",) * 2, ("expected",) * 2, ("risk premium", "premium")):
            drawn = page.line(f"{name}: claims for a year of exposure", label)
            assert drawn == approx(list(found[column]))


def test_without_a_table_the_relativities_are_the_risk_models(case):
    years = case.years.groupby(case.book.use).sum()
    away = np.array([-years.own, years.hire]) / years.sum()
    effect = sum(model.params.iloc[4] for model in case.models)
    margin = 1.959964 * np.abs(away) * np.hypot(*(model.bse.iloc[4] for model in case.models))
    page = Section(load_paper(case.database, 1, "evpp"), "relativities")
    assert page.table("use Years Risk model") == [
        [level, years[level], *np.exp(effect * part + np.array([0, -band, band]))]
        for level, part, band in zip(years.index, away, margin, strict=True)
    ]


def test_the_workbook(case):
    book, file = case.book, io.BytesIO()
    write_workbook(load_rate_card(case.database, 1), file)
    sheets = {
        sheet.title: [[x for x in row if x is not None] for row in sheet.values]
        for sheet in openpyxl.load_workbook(file)
    }
    summary = {row[0]: row[1] for row in sheets["Summary"] if len(row) == 2}
    assert summary["Base rate"] == book.table.min()
    steps = [numbers(text) for step, text in summary.items() if step.startswith("Step")]
    assert float(steps[0][0]) == approx(case.scale)
    assert {12, 0.82, 170} <= {float(step[0].rstrip("%")) for step in steps if step}
    for name, relativities in case.terms.items():
        assert sheets[name][3:] == [
            approx([level, relativities[level], years, years / case.years.sum()])
            for level, years in case.years.groupby(book[name]).sum().items()
        ]
    impact = sheets["Impact"]
    pairs = {row[0]: row[1] for row in impact if len(row) == 2}
    totals = [pairs[x] for x in ("Income before", "Income after", "Overall change")]
    assert totals == approx(by_hand.rate_change(book, book.paid, book.renewal)[:3])
    assert pairs["Policies"] == len(book)
    shares = [x for band, x in pairs.items() if band.startswith(("Up", "Within", "Down"))]
    assert shares == approx(by_hand.bands(book.paid, book.renewal))
    assert [row for row in impact if len(row) == 7][1:] == list(map(approx, level_changes(book)))
