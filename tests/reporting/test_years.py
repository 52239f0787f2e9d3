"""A stored rate review: its paper, and the figures that lead in the terminal and in review."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.review.briefing import briefing
from pricing.governance.running import start_run
from pricing.reporting.listings import records, runs
from pricing.reporting.listings.changes import difference_listings
from pricing.reporting.report import load_paper
from pricing.runs.comparing.difference import difference
from pricing.runs.verifying.verification import verify_run
from pricing.settings import Settings
from pricing.spec.sections import Spec
from pricing.store.runs import find_run
from pricing.store.schema import open_database
from tests.support.portfolios import execute
from tests.support.printed import Section, numbers
from tests.support.years import PAYMENTS, paid_book

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """Version 1 bootstraps the last three years, and version 2 forecasts from all five."""
    folder = tmp_path_factory.mktemp("years")
    database, (policies, payments) = (
        open_database(Settings(f"sqlite:///{folder}/x.db")),
        paid_book(),
    )
    policies.to_csv(folder / "policies.csv", index=False)
    payments.to_csv(folder / "payments.csv", index=False)
    data = PAYMENTS | {"policies": f"{folder}/policies.csv", "claims": f"{folder}/payments.csv"}
    data |= {"amount": "paid", "current_premium": "current_premium", "exposure": "exposure"}
    data |= {"as_of": "2025-12-31", "development": "chain-ladder"}
    found = []
    for where, total in (
        ({"year": [2023, 2024, 2025]}, {"replicates": 1000, "annual_trend": 0.07}),
        ({}, {"method": "forecast", "cost_of_capital": 0.1}),
    ):
        spec = {
            "name": "motor",
            "data": data | {"where": where},
            "model": {"factors": ["vehicle"], "frequency": "cloglog"},
            "total": total,
            "pricing": {"methods": ["evpp", "tsper"][: 1 + (not where)]},
            "compare": {"folds": 0},
            "commercial": {"fee": 15, "commission": 0.1, "claims_handling": 0.06},
        }
        started = start_run(database, SOLE_OPERATOR, Spec.model_validate(spec))[0]
        found.append(execute(database, started.id))
    papers = [load_paper(database, at, "evpp") for at in (1, 2)]
    today = policies[policies.year == 2025].current_premium.sum()
    yield SimpleNamespace(
        database=database, runs=found, papers=papers, payments=payments, today=today
    )
    database.engine.dispose()


def test_a_stored_forecast_verifies(case):
    assert verify_run(case.database, "motor@2").differences == []


def test_a_bootstrap_is_said_to_allow_for_chance_alone_with_the_real_chance_beside_it(case):
    page, run = Section(case.papers[0], "proposal"), case.runs[0]
    assert "allows for chance alone" in page.text and "confidence" not in page.text
    assert page.says("cover next year's claims is #") == [run["outlook"]["confidence"]]
    assert run["outlook"]["confidence"] < 0.8
    gap = run["outlook"]["expected"] / run["book"]["expected_claims"] - 1
    assert page.says("forecast to be # above the level that is priced") == [gap]
    assert "allows for chance alone" in dict(runs.outline(run))["Next year"]


def test_the_paper_has_the_triangle_the_years_and_the_outlook(case):
    section, run, paid = Section(case.papers[1], "years"), case.runs[1], case.payments
    lost, booked = (np.array([day.year for day in paid[x]]) for x in ("loss_date", "paid_on"))
    cells = paid.paid.groupby([lost, booked - lost]).sum().unstack().fillna(0).cumsum(axis=1)
    *rows, factors = section.table("The triangle")
    assert rows[1][1:5] == list(cells.loc[2022][:4]) and rows[4][1] == cells.loc[2025, 0]
    assert factors[1] == cells[1][:4].sum() / cells[0][:4].sum()
    newest, year = section.table("The years")[-1], run["periods"][-1]
    assert newest[:6] == [
        "2025",
        2000,
        paid[lost == 2025].claim.nunique(),
        cells.loc[2025, 0],
        year["development"],
        year["developed"],
    ]
    assert newest[8] == year["ratio"]
    assert section.says("severity # (# to #)") == [
        run["trends"]["severity"][x] for x in ("annual", "low", "high")
    ]
    assert section.says("Expected claims # Their 99.5% quantile #") == [
        run["outlook"][x] for x in ("expected", "quantile")
    ]
    assert len(section.charts) == 5


def test_the_bridge_leads_from_todays_income_to_the_proposed_one(case):
    section, paper = Section(case.papers[1], "bridge"), case.papers[1]
    start, *steps, end = section.table("Amount")
    assert (start[1], end[1], end[2]) == (case.today, paper.income, paper.income / case.today - 1)
    amounts = [float(step[1].replace(",", "")) for step in steps]
    assert case.today + sum(amounts) == approx(paper.income, abs=4)
    [chart] = section.charts.values()
    tops = [bar.get_y() + bar.get_height() for bar in chart.patches]
    assert tops == approx([*np.cumsum([case.today, *amounts]), paper.income], abs=4)
    page, outlook = Section(paper, "proposal"), case.runs[1]["outlook"]
    trend = outlook["expected"] * (1 - 1 / outlook["forecast_level"])
    assert page.says("trend is # points") == [100 * trend / case.today]
    loaded = (paper.income - 15 * 2000 / 0.9) * trend / outlook["expected"]
    assert page.says("grow with claims, that is #") == [100 * loaded / case.today]


def test_the_books_figures_lead_and_two_more_years_are_no_rate_change(case):
    before, after = (paper.income for paper in case.papers)
    title, said = runs.outline(case.runs[1], "evpp")[0]
    ratio = case.runs[1]["outlook"]["expected"] / after
    assert (title, numbers(said)) == (
        "Book in force",
        [after, after / case.today - 1, case.today, ratio],
    )
    assert said in next(records.briefing(briefing(case.database, 2, "evpp")))
    with case.database.reading() as session:
        found = difference(session, find_run(session, 1), find_run(session, 2), "evpp")
    first, *rest = difference_listings(found)
    assert found["total"]["after"] > 1.5 * found["total"]["before"]
    assert numbers(first.rows[0][2]) == [after / before - 1]
    assert [numbers(cell) for cell in first.rows[2][1:]] == [[before], [after]]
    assert not any(row[0] == "Total premium" for listing in rest for row in listing.rows)
