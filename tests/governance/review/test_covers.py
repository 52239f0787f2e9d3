"""Review is of a method of whole policies, which each cover prices in its own way."""

import pytest

from pricing import InputError
from pricing.governance.review.acknowledgement import serious_warnings
from pricing.governance.review.decisions import submit
from pricing.governance.review.run_list import list_runs
from pricing.store.results import load_findings
from pricing.store.runs import find_run
from tests.support import covers
from tests.support.portfolios import stored_run
from tests.support.team import ANALYST

pytestmark = pytest.mark.slow
QUICK = {"compare": {"folds": 0}, "table": None, "total": {"method": "exact"}}


def test_a_method_that_failed_in_one_cover_cannot_be_submitted(database, tmp_path):
    # The floor asks for more than the glass cover's share of the total.
    glass = {"methods": ["evpp", "sdpp"], "parameters": {"evpp": 0.3}, "floor": 2.5}
    run = stored_run(
        database,
        covers.write_spec(tmp_path),
        ANALYST,
        covers=covers.covers(glass={"pricing": glass}),
        **QUICK,
    )
    assert run["covers"]["damage"]["methods"]["sdpp"]["status"] == "ok"
    assert run["methods"]["sdpp"]["status"] == "failed"
    with pytest.raises(InputError, match="motor@1 has no premiums for 'sdpp'"):
        submit(database, ANALYST, "1", "sdpp")


def test_the_list_has_the_warnings_of_the_method_that_prices_each_cover(database, tmp_path):
    glass = {"methods": ["sdpp"], "parameters": {"sdpp": 50}}
    spec_file, own = covers.write_spec(tmp_path), covers.covers(glass={"pricing": glass})
    stored_run(database, spec_file, ANALYST, covers=own, **QUICK)
    submit(database, ANALYST, "1", "evpp")
    with database.reading() as session:
        (run,), findings = list_runs(session), load_findings(session, find_run(session, 1))
    assert "wrong-unit" in run.serious_warnings
    assert run.serious_warnings == sorted({x.code for x in serious_warnings(findings, "evpp")})
