"""The paper of a run that follows a tariff: on which basis it changes, and for what cause."""

import numpy as np
import pytest

from pricing.governance.review import decisions, publication
from pricing.reporting.listings.listing import figure
from pricing.reporting.paper.first_page import attribution
from pricing.reporting.report import load_paper
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import by_hand, team
from tests.support.by_hand import TERMS
from tests.support.printed import Section

pytestmark = pytest.mark.slow

BOOK = by_hand.book(700)


@pytest.fixture(scope="module")
def following(tmp_path_factory):
    """Gives the paper of a run that differs from a published one in some keys."""
    folder = tmp_path_factory.mktemp("following")
    database = open_database(Settings(f"sqlite:///{folder}/pricing.db"))
    by_hand.run(database, folder, BOOK)
    decisions.submit(database, team.ANALYST, 1, "table")
    decisions.approve(database, team.REVIEWER, 1)
    publication.publish(database, team.REVIEWER, 1, team.today())

    def paper(book=BOOK, **sections):
        return load_paper(database, by_hand.run(database, folder, book, **sections)["run"])

    yield paper
    database.close()


def risk_premiums(findings, book=BOOK):
    table = findings.allocations["table"].table
    terms = {x.name: dict(zip(x.axes[0].levels, x.relativities, strict=True)) for x in table.terms}
    return by_hand.table_premiums(book, terms, table.base)


def test_customers_come_first_and_each_cause_has_its_effect(following):
    terms = TERMS | {"commission": 0.04, "fee": 20}
    paper = following(data={"trend": 1.08}, total={"level": 0.9}, commercial=terms)
    old, new = risk_premiums(paper.earlier.findings), risk_premiums(paper.findings)
    _, renewed_before, new_before = by_hand.sell(BOOK, old, TERMS)
    _, renewed, uncapped = by_hand.sell(BOOK, new, terms)
    page, pairs = Section(paper, "proposal"), [(BOOK.paid, renewed), (BOOK.paid, uncapped)]
    pairs += [(renewed_before, renewed), (new_before, uncapped)]
    changes = [by_hand.rate_change(BOOK, *pair) for pair in pairs]
    rows = page.table("Proposed Against")
    assert [row[2:] for row in rows] == changes
    assert [row[1] for row in rows[2:]] == ["renewing them on motor@1", "new business on motor@1"]
    assert abs(changes[0][3] - changes[2][3]) > 0.1
    assert (
        page.says("Overall rate change # renewals") + page.says("than today #") == changes[0][2:4]
    )

    path = [
        (old, TERMS),
        (1.08 * old, TERMS),
        (new, TERMS),
        (new, TERMS | {"fee": 20}),
        (new, terms),
    ]
    incomes = [BOOK.exposure @ by_hand.with_costs(*each) / changes[2][0] for each in path]
    assert page.table("Cause") == [
        ["Trend", "Trend factor now 1.08 (was none).", incomes[1] - incomes[0]],
        ["Level of safety", "Level of the quantile now 90% (was 99.5%).", incomes[2] - incomes[1]],
        ["Fee", "Fee now 20 (was 12).", incomes[3] - incomes[2]],
        ["Commission", "Commission now 4% (was 10%).", incomes[4] - incomes[3]],
        ["In all", "Gross premiums, on motor@1 (table).", changes[2][2]],
    ]


def test_dearer_claims_are_put_down_to_the_experience_and_a_new_rule_moves_no_income(following):
    dearer = BOOK.assign(amount=1.1 * BOOK.amount)
    paper = following(dearer, commercial=None, table={"fixed": {"zone": {"d": 1.5}}})
    steps = attribution.steps(paper)
    assert {x.title: x.effect for x in steps if x.effect is not None} == pytest.approx(
        {"Claims experience": 0.1, "Relativities": 0}, abs=2e-4
    )
    assert f"with claims of {dearer.amount.sum():,.0f} (was" in steps[0].changes[0]
    assert steps[1].changes == ["fixed relativities now d of zone at 1.5 (was none)"]


def test_development_has_its_own_line_and_dated_rows_give_the_period(following):
    book = BOOK.assign(
        start="2025-01-01", end=np.where(BOOK.exposure < 1, "2025-07-02", "2026-01-01")
    )
    dated = {"exposure": None, "start": "start", "end": "end", "days_per_year": 365}
    paper = following(book, data=dated | {"development_tail": 1.07}, commercial=None)
    effects = {step.title: step.effect for step in attribution.steps(paper)}
    assert effects["Development"] == pytest.approx(0.07, abs=2e-4)
    assert "Trend" not in effects
    assert "policy-years of 2025-01-01 to 2025-12-31." in Section(paper, "proposal").text


def test_a_trend_by_period_that_was_just_set_is_not_called_unset(following):
    book = BOOK.assign(year=2024 + BOOK.policy % 2)
    paper = following(book, data={"period": "year", "trend": {"2024": 1.2, "2025": 1.1}})
    page, steps = Section(paper, "proposal"), attribution.steps(paper)
    assert "Trend factor now 2024: 1.2, 2025: 1.1 (was none)" in page.text
    assert "not set" not in page.text
    assert ["data.trend", "1", "2024: 1.2, 2025: 1.1"] in Section(paper, "impact").table("Spec")
    assert "book.csv" not in page.text
    assert sum(step.effect for step in steps) == pytest.approx(paper.impact["change"], abs=1e-3)


@pytest.mark.parametrize("previous", [{}, {"previous": "motor@1"}])
def test_current_fitted_and_selected_relativities_stand_together(following, previous):
    later = by_hand.book(700, seed=4)
    rules = {"selected": {"zone": {"c": 1.5}}, "reasons": {"zone": "As the <brokers> have it"}}
    paper = following(later, table=rules | previous, model={"base": {"zone": "b"}})
    current, fitted = (
        by_hand.relativities(
            book, np.prod([x.predict(book) for x in by_hand.fit(book)], 0) + 0 * book.paid
        )["zone"]
        for book in (BOOK, later)
    )
    current, fitted = current / current.b, fitted / fitted.b
    selected, page = fitted.mask(fitted.index == "c", 1.5), Section(paper, "relativities")
    rows = page.table("zone Years Current Fitted Selected Change")
    for at, (label, values) in enumerate(
        {"current": current, "fitted": fitted, "selected": selected}.items(), 2
    ):
        assert page.line("zone: relativity", label) == pytest.approx(list(values), abs=3e-4)
        assert [float(row[at]) for row in rows] == pytest.approx(list(values), abs=3e-4)
    assert rows[2][5] == 1.5 / current.c - 1
    assert "Reason: As the <brokers> have it" in page.text


def test_a_new_base_level_is_lined_up_alike_whether_or_not_the_spec_names_the_tariff(following):
    later = by_hand.book(700, seed=4).replace({"zone": {"b": "new"}})

    def current(**rules):
        paper = following(later, table=rules, model={"base": {"zone": "new"}})
        return [row[2] for row in Section(paper, "relativities").table("zone Years Current")[:2]]

    assert [*map(float, current())] == [*map(float, current(previous="motor@1"))]


@pytest.mark.parametrize(
    ("change", "shown"), [(-4e-4, "-0.04%"), (4e-4, "+0.04%"), (-1e-9, "0.0%"), (-0.0125, "-1.2%")]
)
def test_a_small_fall_is_not_printed_as_a_rise(change, shown):
    assert figure(change, "+.1%") == shown
