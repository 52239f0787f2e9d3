"""The list, the briefing and the paper all show a run by the same method."""

import pytest

from pricing.governance.review import decisions
from pricing.governance.review.briefing import briefing
from pricing.governance.review.run_list import list_runs
from pricing.reporting.report import load_paper
from tests.support.portfolios import stored_run
from tests.support.team import ANALYST


@pytest.mark.slow
def test_the_last_submission_leads_then_the_table_then_the_recommendation(database, spec_file):
    def shown(run):
        with database.reading() as session:
            listed = {entry.run: entry.method for entry in list_runs(session)}
        found = briefing(database, run)
        assert found.impact_on_current["method"] == found.method
        return {listed[run], found.method, load_paper(database, run).method}

    sections = {
        "pricing": {"methods": ["evpp", "sdpp"]},
        "data": {"current_premium": "true_pure_premium"},
    }
    plain = stored_run(database, spec_file, ANALYST, **sections)
    stored_run(database, spec_file, ANALYST, table={"source": "evpp"}, **sections)
    assert (shown(1), shown(2)) == ({plain["recommended"]}, {"table"})
    for method in ("sdpp", "evpp"):
        decisions.submit(database, ANALYST, 2, method)
        assert (shown(1), shown(2)) == ({plain["recommended"]}, {method})
        decisions.withdraw(database, ANALYST, 2)
