"""The committee paper, against figures worked out from the policies."""

import base64
import gzip
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from pricing import limits
from pricing.errors import InputError
from pricing.governance.review import decisions
from pricing.ratemaking.premiums.methods import METHODS
from pricing.reporting import report
from pricing.reporting.paper.factors.terms import term_views
from pricing.reporting.paper.sections import section_html, titles
from pricing.reporting.report import load_paper, report_page
from pricing.reporting.wording import METHOD_LINES
from pricing.settings import Settings
from pricing.store.database import Database
from pricing.store.schema import open_database, upgrade
from tests.support import team
from tests.support.portfolios import stored_run
from tests.support.printed import words
from tests.support.sold import sold_run


def first_page(database, run, method=None):
    return words(section_html(load_paper(database, run, method), "proposal"))


@pytest.fixture(scope="module")
def sold(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sold")
    database = open_database(Settings(f"sqlite:///{folder}/pricing.db"))
    yield database, *sold_run(database, folder, compare={"folds": 2})
    database.close()


@pytest.mark.slow
def test_the_first_page_has_the_figures_that_the_policies_give(sold):
    database, policies, run = sold
    paper, text = load_paper(database, 1), first_page(database, 1)
    book = paper.findings.tariff("table").quote(policies[policies.year == 2025])
    income, now = book.gross_premium @ book.exposure, book.paid @ book.exposure
    expected = paper.findings.tariff("evpp").quote(book, steps=True).pure_premium @ book.exposure
    for figure in (
        f"Overall rate change {income / now - 1:+.1%} renewals, after caps, against what customers",
        f"Expected loss ratio {expected / income:.1%}",
        f"Premium income {income:,.0f} a year in gross premiums; today {now:,.0f}",
        f"The experience is {policies.exposure.sum():,.0f} policy-years of 2024 to 2025",
        f"the latest year, {book.exposure.sum():,.0f} policy-years in {len(book):,} rows",
        f"Paying more than today {np.mean(book.gross_premium > book.paid + 1e-9):.0%}",
        "No premium depends on sex",
        "A renewal can rise by at most 15% and fall by at most 10%",
        "Not approved: it has not been submitted",
    ):
        assert figure in text
    groups = re.findall(r"(age|bonus): (?:(\d+) to )?under (\d+) \d+% \S+ \S+ (\S+)", text)
    assert groups
    for name, low, high, change in groups:
        rows = book[book[name].between(float(low or 0), float(high), "left")]
        before, after = rows.exposure @ rows[["paid", "gross_premium"]]
        assert change == f"{after / before - 1:+.1%}"
    assert f"a base rate of {run['methods']['table']['base']:,.2f}" in text
    assert "θ" not in text
    assert "rating on sex" not in text
    assert "rating on sex" in first_page(database, 1, "evpp")


@pytest.mark.slow
def test_the_whole_paper_is_self_contained_and_escaped(sold):
    page = report_page(load_paper(sold[0], 1))
    usual = [
        "proposal",
        "impact",
        "relativities",
        "unrated",
        "evidence",
        "data",
        "methods",
        "models",
    ]
    assert [x for x in re.findall(r'<section id="([\w-]+)"', page) if x in usual] == usual
    assert not re.search(r"<b>|<i>|<script|https?://", page)
    for title in ("relativity by place", "age:fuel: relativity", "Double lift", "never falling"):
        assert title in page
    charts = [
        ElementTree.fromstring(base64.b64decode(x)) for x in re.findall(r'base64,([^"]+)', page)
    ]
    assert any("<b>$x$</b>" in chart.itertext() for chart in charts)


def test_a_term_shows_what_it_does_to_the_pure_premium(sold):
    database, policies, _ = sold
    paper = load_paper(database, 1, "evpp")
    bonus = next(term for term in term_views(paper) if term.name == "bonus")
    alike = policies.iloc[[0] * 6].assign(bonus=range(6))
    pure = paper.findings.tariff("evpp").quote(alike, steps=True).pure_premium.to_numpy()
    assert bonus.model / bonus.model[0] == pytest.approx(pure / pure[0])


@pytest.mark.slow
def test_the_paper_follows_the_submission_and_the_tariff_in_force(database, spec_file):
    team.published_run(database, spec_file)
    methods = {"methods": ["evpp", "sdpp"]}
    run = stored_run(database, spec_file, team.ANALYST, pricing=methods, total={"level": 0.9})
    chosen, other = sorted(methods["methods"], key=run["recommended"].__eq__)
    assert load_paper(database, 2).method == other
    decisions.submit(database, team.ANALYST, 2, chosen)
    assert "has 0 of 1 approvals" in first_page(database, 2)
    decisions.approve(database, team.REVIEWER, 2)
    text, earlier = first_page(database, 2), load_paper(database, 1).findings.total
    assert f"Adopt premiums by the method {chosen}" in text
    assert METHOD_LINES[chosen] in text
    assert (
        f"{run['total']['amount'] / earlier - 1:+.1%} risk premiums, against those of motor@1"
        in text
    )
    assert "Level of the quantile now 90% (was 99.5%)" in text
    assert "Approved by reviewer" in text
    assert f"Not approved: the run was approved with {chosen}" in first_page(database, 2, other)
    assert "it is now in force" in first_page(database, 1)
    with pytest.raises(InputError, match="no premiums for 'table'"):
        load_paper(database, 2, "table")


@pytest.mark.slow
def test_no_section_loads_the_classes_of_a_large_run(database, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 10)
    sold_run(database, tmp_path, commercial=None)
    monkeypatch.setattr(report, "_QUICKLY_BALANCED", 10)
    for name in ("load_portfolio", "load_class_table"):
        monkeypatch.setattr(f"pricing.store.results.{name}", None)
    paper = load_paper(database, 1)
    sections = {key: section_html(paper, key) for key in titles(paper) if key != "relativities"}
    assert "This compares risk premiums with the current ones" in sections["proposal"]
    assert "were not tested on policies" in sections["proposal"]


@pytest.mark.slow
def test_a_run_of_the_first_release_has_a_paper(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures" / "release-0.1.0.db.gz"
    (tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
    database = Database(Settings(f"sqlite:///{tmp_path}/old.db"))
    upgrade(database)
    paper = load_paper(database, 1)
    text, run = words(report_page(paper)), paper.run
    assert paper.method == "tsqr"
    assert (
        f"loss ratio {run['portfolio']['claim_total'] / run['methods']['tsqr']['total']:.1%}"
        in text
    )
    assert "Approved by reviewer" in text
    assert "It follows motor@1 (tsqr)" in first_page(database, 2)
    database.close()


@pytest.mark.slow
def test_a_run_with_no_factor_has_a_paper(database, spec_file):
    stored_run(database, spec_file, model={"factors": []}, pricing={"methods": ["evpp"]})
    assert "rated on nothing" in report_page(load_paper(database, 1))


def test_every_method_has_its_line():
    assert set(METHOD_LINES) == {*METHODS, "table"}
