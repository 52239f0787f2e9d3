"""The paper's figures on years, covers and selections, against sums of the policies and claims."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pricing.reporting.report import load_paper
from tests.support import by_hand
from tests.support.books import with_claims
from tests.support.by_hand import TERMS
from tests.support.printed import Section

pytestmark = pytest.mark.slow


def quoted(paper, policies):
    return paper.findings.tariff(paper.method).quote(policies, steps=True)


def test_the_years_the_triangle_the_outlook_and_the_bridge(database, tmp_path):
    """Each year has the same policies and claims, 10% dearer, and half is paid a year late."""
    one = by_hand.book(500).assign(exposure=1.0)
    claimed, years = one[one.amount > 0], np.array([2023, 2024, 2025])
    rows = [
        claimed[["policy"]].assign(
            claim=claimed.policy + 1000 * year,
            amount=claimed.amount * 1.1 ** (year - 2023) / 2,
            loss=f"{year}-07-01",
            booked=f"{booked}-08-01",
        )
        for year in years
        for booked in range(year, min(year + 2, 2026))
    ]
    pd.concat(rows).to_csv(tmp_path / "claims.csv", index=False)
    policies = pd.concat(one.drop(columns=["amount", "count"]).assign(year=x) for x in years)
    data = {"claims": str(tmp_path / "claims.csv"), "count": None, "period": "year"}
    data |= {"claim_key": "claim", "claim_date": "loss", "booked": "booked", "as_of": "2025-12-31"}
    data |= {"development": "chain-ladder", "trend": {"2023": 1.21, "2024": 1.1, "2025": 1}}
    by_hand.run(database, tmp_path, policies, data=data, model={"frequency": "poisson"})
    paper, count = load_paper(database, 1), len(claimed)
    page, ultimates = Section(paper, "years"), one.amount.sum() * 1.1 ** (years - 2023)
    booked, claims = ultimates * [1, 1, 0.5], paper.book["expected_claims"]
    assert [row[:9] for row in page.table("The years")] == [
        [str(year), 500, count, paid, whole / paid, whole, count / 500, whole / count, 1]
        for year, paid, whole in zip(years, booked, ultimates, strict=True)
    ]
    assert [[x for x in row[1:] if x] for row in page.table("The triangle")] == [
        *([whole / 2, whole, whole][: 3 - at] for at, whole in enumerate(ultimates)),
        [2, 1],
    ]
    assert [row[1:2] + row[3:5] for row in page.table("The chain ladder")] == [
        [paid, whole, whole - paid]
        for paid, whole in zip([*booked, booked.sum()], [*ultimates, ultimates.sum()], strict=True)
    ]

    prices, outlook = quoted(paper, one), paper.run["outlook"]
    risk = prices.premium.sum()
    assert claims == approx(ultimates[-1], rel=0.01)
    assert page.says("Expected claims # Their 99.5% quantile # Risk premiums #") == [
        *(ultimates[-1] * outlook["forecast_level"], outlook["quantile"], risk)
    ]
    today, income = one.paid.sum(), prices.gross_premium.sum()
    target, share = by_hand.with_costs(prices.premium, TERMS).sum(), claims / (3 * ultimates[-1])
    levels = [
        today,
        share * booked.sum(),
        share * ultimates.sum(),
        claims,
        claims,
        risk,
        target,
        income,
    ]
    assert [row[1:] for row in Section(paper, "bridge").table("Amount")] == [
        [today, ""],
        *([step, step / today] for step in np.diff(levels)),
        [income, income / today - 1],
    ]
    assert Section(paper, "proposal").says("trend is # points and development is # points") == [
        100 * (levels[3] - levels[2]) / today,
        100 * (levels[2] - levels[1]) / today,
    ]


def test_each_cover_and_their_shares_of_the_margin(database, tmp_path):
    book, random = by_hand.book(900), np.random.default_rng(5)
    holds = book.policy % 3 > 0
    glass = with_claims(book, 0.5 * holds, 150.0, random)
    book = book.assign(
        holds=holds, glass=glass.amount.round(2), panes=glass["count"], pays=60.0 * holds
    )
    covers = {
        "liability": {"data": {"current_premium": "paid"}},
        "glass": {
            "held": "holds",
            "data": {"amount": "glass", "count": "panes", "current_premium": "pays"},
        },
    }
    by_hand.run(database, tmp_path, book, data={"current_premium": None}, covers=covers)
    paper = load_paper(database, 1)
    page, prices, total = Section(paper, "covers"), quoted(paper, book), paper.findings.total
    whole = book.amount + book.glass
    parts = {
        "liability": book,
        "glass": book.assign(amount=book.glass, count=book.panes, paid=book.pays)[holds],
    }
    books, shares = page.table("The covers"), page.table("The total, shared")
    for at, (name, own) in enumerate(parts.items()):
        frequency, severity = by_hand.fit(own)
        years, mean = own.exposure.sum(), own.amount.sum()
        claims, paid = (
            own.exposure @ (frequency.predict(own) * severity.predict(own)),
            own.exposure @ own.paid,
        )
        share = own.amount.reindex(book.index, fill_value=0).cov(whole) / whole.var()
        collects = mean + share * (total - whole.sum())
        assert book.exposure @ prices[f"premium_{name}"] == approx(collects)
        assert books[at][2:] == [years, claims, collects, collects / years, paid, claims / paid]
        assert shares[at][1:] == [
            years,
            (own.amount > 0).sum(),
            mean,
            share,
            collects,
            collects / mean - 1,
        ]
    _, renewals, new = by_hand.sell(book.assign(paid=book.paid + book.pays), prices.premium, TERMS)
    assert [row[2:] for row in Section(paper, "proposal").table("Proposed Against")] == [
        by_hand.rate_change(book, book.paid + book.pays, price) for price in (renewals, new)
    ]


def test_what_a_selection_costs(database, tmp_path):
    book, rules = by_hand.book(600), {"selected": {"zone": {"d": 1.5}}, "reasons": {"zone": "Thin"}}
    by_hand.run(database, tmp_path, book, table=rules, commercial=None)
    paper = load_paper(database, 1)
    frequency, severity = by_hand.fit(book)
    terms = by_hand.relativities(book, frequency.predict(book) * severity.predict(book))
    fitted = book.exposure * by_hand.table_premiums(book, terms, 1)
    share = fitted[book.zone == "d"].sum() / fitted.sum() * (1.5 / terms["zone"].d - 1)
    assert [row[:7] for row in Section(paper, "relativities").table("Selections")] == [
        ["zone", "d", "Thin", terms["zone"].d, 1.5, share * paper.findings.total, share]
    ]
    assert "depart from the fit by choice: those of zone" in Section(paper, "proposal").text
