"""Review and quotes with penalised terms, a rating table and gross premiums."""

import math

import numpy as np
import pytest

from pricing import limits
from pricing.errors import PricingError
from pricing.governance.quoting.tracing import find_quote
from pricing.governance.review import decisions
from pricing.governance.review.briefing import briefing
from pricing.governance.review.publication import publish
from tests.governance.review.test_review import QUICK, day, quoted
from tests.support import sql
from tests.support.portfolios import frame, stored_run
from tests.support.team import ANALYST, REVIEWER, VIEWER, add_team, published_run

RENEWAL = {"driver_age": "60+", "vehicle": "family", "mileage": 12, "paid": 40}

_SPEC = """\
name = "motor"
[data]
policies = "sold.csv"
exposure = "exposure"
amount = "claim_amount"
current_premium = "paid"
[model]
factors = ["driver_age", "vehicle", "region", "mileage"]
smooth = ["mileage"]
credibility = true
[total]
replicates = 1000
[pricing]
methods = ["evpp"]
[compare]
folds = 0
[table]
source = "evpp"
unrated = ["region"]
[commercial]
fee = 15
commission = 0.2
max_rise = 0.5
"""


def sold_spec(spec_file):
    policies = frame()
    added = {"paid": 1.8 * policies.true_pure_premium, "mileage": 10 + np.arange(len(policies)) % 5}
    policies.assign(**added).to_csv(spec_file.parent / "sold.csv", index=False)
    (path := spec_file.parent / "sold.toml").write_text(_SPEC)
    return path


@pytest.fixture
def submitted(database, spec_file, monkeypatch):
    """A run whose classes are omitted, so that no stored premium stands in for its table."""
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", 20)
    add_team(database)
    run = stored_run(database, sold_spec(spec_file), ANALYST)
    assert run["classes_omitted"]
    decisions.submit(database, ANALYST, "1", "table")
    return run


@pytest.mark.slow
def test_a_renewal_is_capped_and_its_steps_are_kept(database, submitted):
    decisions.approve(database, REVIEWER, "1")
    publish(database, REVIEWER, "1", day(0))
    new_business = {key: x for key, x in RENEWAL.items() if key != "paid"}
    policies = [RENEWAL, RENEWAL | {"paid": None}]
    renewal, new = quoted(database, day(0), policies).quotes(with_steps=True)
    factors = [x for name, x in new.items() if name.startswith(("base_rate", "relativity_"))]
    assert (len(factors), new["premium"]) == (4, pytest.approx(math.prod(factors)))
    scale = submitted["commercial"]["table"]["scale"]
    assert new["gross_premium"] == round((scale * new["premium"] + 15) / 0.8, 2) > 60
    assert (renewal["premium"], renewal["gross_premium"]) == (new["premium"], 60)
    with database.reading() as session:
        kept = find_quote(session, VIEWER, 1)
    assert kept.inputs == policies
    assert [quote["gross_premium"] for quote in kept.quotes] == [60, new["gross_premium"]]
    # A field that only some policies have counts wherever they are in the request.
    for policies in ([new_business, RENEWAL], [RENEWAL, new_business]):
        gross = quoted(database, day(0), policies).steps["gross_premium"]
        assert sorted(gross) == [60, new["gross_premium"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "column", "path"),
    [
        ("method_results", "tariff", "$.table.base"),
        ("method_results", "tariff", "$.table.terms[0].relativities[1]"),
        ("method_results", "tariff", "$.commercial.scale"),
        ("runs", "spec", "$.commercial.max_rise"),
    ],
)
def test_the_hashes_cover_the_table_and_the_commercial_terms(
    database, submitted, table, column, path
):
    decisions.approve(database, REVIEWER, "1")
    publish(database, REVIEWER, "1", day(0))
    change = f"UPDATE {table} SET {column} = json_replace({column}, '{path}', 0.75)"
    sql.tamper(database, table, change)
    with pytest.raises(PricingError, match="altered"):
        quoted(database, day(0), [RENEWAL])
    with pytest.raises(PricingError, match="altered"):
        publish(database, REVIEWER, "1", day(1))


@pytest.mark.slow
def test_a_reviewer_hears_of_gross_premiums_that_come_or_go(database, spec_file, submitted):
    assert briefing(database, 1).impact["premium_kind"] == "gross"
    published_run(database, spec_file)
    warnings = briefing(database, 1).warnings
    assert [x.code for x in warnings] == ["new-column", "changed-answer", "new-column"]
    assert "'mileage'" in warnings[0].message and "'paid'" in warnings[2].message
    decisions.approve(database, REVIEWER, "1")
    publish(database, REVIEWER, "1", day(1))
    stored_run(database, spec_file, **QUICK)
    assert "no longer have a gross_premium" in briefing(database, 3).warnings[0].message
    stored_run(database, sold_spec(spec_file), commercial={"fee": 30})
    found = briefing(database, 4)
    assert (found.impact["premium_kind"], found.warnings) == ("gross", [])
    assert found.changes["spec"] == {"commercial.fee": {"before": 15, "after": 30}}
