"""The list's figures are the run's own, on either database."""

import pytest

from pricing.governance.review.acknowledgement import serious_warnings
from pricing.governance.review.run_list import list_runs
from pricing.store.results import load_findings
from pricing.store.runs import find_run
from tests.support.portfolios import frame, stored_run


@pytest.mark.slow
def test_income_loss_ratio_rate_change_and_warnings(either_database, spec_file):
    stored_run(
        either_database,
        spec_file,
        title="Dear",
        data={"current_premium": "true_pure_premium"},
        total={"method": "fixed", "amount": 2_000_000},
        pricing={"methods": ["evpp", "sdpp"], "parameters": {"sdpp": 50}},
        table={"source": "evpp"},
    )
    with either_database.reading() as session:
        (run,), findings = list_runs(session), load_findings(session, find_run(session, 1))
    policies = frame()
    assert (run.title, run.premium_kind, run.pending) == ("Dear", "risk", False)
    assert run.income == pytest.approx(2_000_000, rel=1e-4)
    assert run.loss_ratio == pytest.approx(policies.claim_amount.sum() / 2_000_000, rel=0.05)
    current = policies.true_pure_premium @ policies.exposure
    assert run.rate_change == pytest.approx(run.income / current - 1)
    assert "wrong-unit" in {notice.code for notice in serious_warnings(findings, "sdpp")}
    assert run.serious_warnings == sorted({x.code for x in serious_warnings(findings, "table")})
