"""Money figures where claims are capped, trended, recovered and left out, and policies repeat."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pricing.reporting.listings.changes import data_changes
from pricing.reporting.report import load_paper
from tests.support import by_hand
from tests.support.by_hand import TERMS
from tests.support.printed import Section

pytestmark = pytest.mark.slow

TREND, CAP, PRICE = 1.1, 900, 1.3


@pytest.fixture
def book(tmp_path):
    """Each claimant has one claim. A few policies have only a recovery, and one claim no policy."""
    policies = by_hand.book(600)
    policies["paid"] = policies.paid.round(-2).clip(100)
    policies["count"] = 1 * (policies.amount > 0)
    policies.loc[policies.index[policies.amount == 0][:5], "amount"] = -300.0
    claims = policies.loc[policies.amount != 0, ["policy", "amount"]]
    pd.concat([claims, pd.DataFrame({"policy": [9999], "amount": [6000.0]})]).to_csv(
        tmp_path / "claims.csv", index=False
    )
    modelled = (TREND * policies.amount).clip(0, CAP)
    models = by_hand.fit(policies.assign(amount=modelled))
    pure = models[0].predict(policies) * models[1].predict(policies)
    return policies.assign(
        pure=pure, modelled=modelled, excess=(TREND * policies.amount - CAP).clip(0)
    )


def paper_of(database, folder, book, data=None, **sections):
    data = {"claims": str(folder / "claims.csv"), "count": None, "on_invalid": "exclude"} | (
        data or {}
    )
    policies = book[["policy", "exposure", "paid", *by_hand.FACTORS]]
    sections["model"] = {"frequency": "poisson"}
    by_hand.run(
        database, folder, policies, data=data | {"trend": TREND, "cap": CAP}, table=None, **sections
    )
    return load_paper(database, 1)


def test_the_excess_and_the_recoveries_are_in_the_expected_claims(database, tmp_path, book):
    sections = {"total": {"reinsurance": PRICE}, "commercial": None}
    paper = paper_of(database, tmp_path, book, {"current_premium": None}, **sections)
    years, recovered, total = book.exposure, TREND * 1500, paper.findings.total
    scale = years @ book.pure / book.modelled.sum()
    claims = scale * TREND * book.amount.sum()
    assert [row[1] for row in Section(paper, "impact").table("Where the premium goes")] == [
        *(claims + scale * recovered, -scale * recovered, total - claims, total)
    ]
    mean = book.modelled.sum() - recovered + PRICE * book.excess.sum()
    assert paper.findings.distribution.mean == approx(mean)

    page, kept = Section(paper, "proposal"), book.amount.sum()
    assert page.says("Average premium # risk premium") == [total / years.sum()]
    assert page.says("nearer # than #.") == [claims / total * (kept + 6000) / kept, claims / total]
    premiums = book.pure * total / (years @ book.pure)
    assert page.says("for a year is #, and nine in ten lie between # and #.") == list(
        np.quantile(premiums, [0.5, 0.05, 0.95], weights=years, method="inverted_cdf")
    )
    for group, share, premium, change in page.table("Group Rows Risk premium"):
        rows = book[group.partition(":")[0]] == group.rpartition(" ")[2]
        own = np.average(premiums[rows], weights=years[rows])
        assert [share, premium, change] == [rows.mean(), own, own / (total / years.sum()) - 1]
    assert [row[-1] for row in Section(paper, "data").table("Reconciliation")] == [
        *(kept + 6000, -6000, (TREND - 1) * kept, TREND * kept)
    ]


def test_a_total_by_policy_charges_each_for_a_whole_year(database, tmp_path, book):
    total = {"method": "standard-formula", "sigma": 0.02, "basis": "policies", "reinsurance": PRICE}
    paper = paper_of(database, tmp_path, book, total=total)
    whole_years = book.pure.sum() / (book.exposure @ book.pure)
    risk = 1.06 * book.pure.sum() + PRICE * book.excess.sum() * whole_years
    assert paper.findings.total == approx(risk)
    premiums = book.pure * risk / book.pure.sum()
    scale, renewals, _ = by_hand.sell(book.assign(exposure=1.0), premiums, TERMS)
    capped = by_hand.gross(premiums, TERMS, scale, book.paid) != by_hand.gross(
        premiums, TERMS, scale
    )
    page = Section(paper, "proposal")
    assert page.says("income # a year in gross premiums; today #") == [
        renewals.sum(),
        book.paid.sum(),
    ]
    assert page.says("The caps hold # rows") == [capped.sum()]


def test_a_change_of_the_data_is_the_later_over_the_earlier():
    pairs = {"claim_total": {"before": 400.0, "after": 500.0}}
    assert data_changes(pairs, ["a", "b"], False).rows == [
        ["Claim total", "400.00", "500.00", "+25.00%"]
    ]


def test_a_scale_far_from_one_is_a_doubt_and_a_missed_target_is_no_margin(database, tmp_path):
    terms = {"max_rise": 0.02, "max_scale": 1.1}
    by_hand.run(database, tmp_path, by_hand.book(500), commercial=terms, total={"level": 0.9999})
    paper = load_paper(database, 1)
    assert Section(paper, "proposal").says("by #. New business is therefore priced for # more") == [
        1.1,
        0.1,
    ]
    parts = {row[0]: row[1] for row in Section(paper, "impact").table("Where the premium goes")}
    short = 0.82 * (paper.income - paper.commercial["target"])
    assert short < -1000
    assert parts["Held back by caps, minimum and rounding"] == short
    margin = paper.findings.total - paper.book["expected_claims"]
    assert parts["Margin for bad years"] == margin
