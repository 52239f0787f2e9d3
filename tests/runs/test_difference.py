"""Two runs' difference, against a policy-by-policy calculation."""

import pandas as pd
import pytest

from pricing.runs.comparing.difference import difference
from pricing.store.runs import find_run
from tests.support.portfolios import frame, stored_run

QUICK = {"pricing": {"methods": ["evpp"]}}


def rates(run, policies):
    table = pd.DataFrame([entry["levels"] | entry["premiums"] for entry in run["classes"]])
    return policies.merge(table, how="left").evpp


def between(database, old, new):
    with database.reading() as session:
        return difference(session, find_run(session, old["run"]), find_run(session, new["run"]))


@pytest.mark.slow
@pytest.mark.parametrize("factors", [["driver_age", "vehicle"], ["vehicle"], ["vehicle", "region"]])
@pytest.mark.parametrize("new_data", [False, True])
def test_impact_on_the_newer_portfolio(database, spec_file, factors, new_data):
    old = stored_run(database, spec_file, **QUICK)
    policies = frame()[:3000][::-1].reset_index(drop=True) if new_data else frame()
    policies.to_csv(spec_file.parent / "policies.csv", index=False)
    new = stored_run(database, spec_file, model={"factors": factors}, total={"level": 0.9}, **QUICK)
    found, before, after = between(database, old, new), rates(old, policies), rates(new, policies)
    impact, change = found["impact"]["evpp"], after / before - 1
    assert found["spec"]["total.level"] == {"before": 0.995, "after": 0.9}
    assert impact["change"] == pytest.approx(
        after @ policies.exposure / (before @ policies.exposure) - 1
    )
    shares = {str(percent): (change.abs() > percent / 100).mean() for percent in (5, 10, 25)}
    assert impact["share_moving_more_than"] == pytest.approx(shares)
    assert impact["percentiles"]["50"] == pytest.approx(change.median())
    assert sum(band["share"] for band in impact["distribution"]) == pytest.approx(1)


@pytest.mark.slow
def test_a_new_level_is_counted_and_never_priced_as_the_base(database, spec_file):
    old, policies = stored_run(database, spec_file, **QUICK), frame()
    policies.loc[:299, "vehicle"] = "van"
    policies.to_csv(spec_file.parent / "policies.csv", index=False)
    new = stored_run(database, spec_file, data={"current_premium": "true_pure_premium"}, **QUICK)
    impact = between(database, old, new)["impact"]
    assert (impact["evpp"]["policies"], impact["evpp"]["unpriced_policies"]) == (3700, 300)
    assert impact["current"]["total_before"] == pytest.approx(
        policies.true_pure_premium @ policies.exposure
    )
