"""Computing stored runs again, by our own code and by statsmodels."""

import gzip
from pathlib import Path

import pytest

from pricing import limits
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.running import start_run
from pricing.ratemaking.models.severity import mean_severity
from pricing.runs.verifying.verification import verify_run
from pricing.settings import Settings
from pricing.spec.sections import Spec
from pricing.store import schema
from pricing.store.database import Database
from pricing.store.results import load_result, load_tariff
from pricing.store.runs import find_run
from tests.support import sql
from tests.support.books import RICH, RICH_FACTORS, price_rich, rich_book
from tests.support.portfolios import execute


def stored(database, tmp_path, model, **sections):
    rich_book(1500).to_csv(tmp_path / "book.csv", index=False)
    data = {"policies": str(tmp_path / "book.csv"), "amount": "amount", "exposure": "exposure"}
    spec = {
        "name": "book",
        "data": data | {"count": "count", "current_premium": "premium"},
        "model": {"factors": ["sex", "fuel"]} | model,
        "total": {"method": "standard-formula", "sigma": 0.03},
        "pricing": {"methods": ["evpp"]},
        "compare": {"folds": 0},
    }
    run = start_run(database, SOLE_OPERATOR, Spec.model_validate(spec | sections))[0]
    return execute(database, run.id)


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["logit", "cloglog", "poisson"])
@pytest.mark.parametrize("severity", ["gamma", "inverse-gaussian"])
def test_statsmodels_agrees_with_each_glm(database, tmp_path, frequency, severity):
    stored(database, tmp_path, {"frequency": frequency, "severity": severity, "numeric": ["bonus"]})
    found = verify_run(database, "1")
    assert found.differences == []
    assert "statsmodels" in found.checked[-1]


def test_statsmodels_catches_a_fault_that_our_own_code_would_repeat(
    database, tmp_path, monkeypatch
):
    monkeypatch.setattr(mean_severity, "annual_amounts", lambda run, _: run.claim_amounts)
    stored(database, tmp_path, {"frequency": "cloglog"})
    [difference] = verify_run(database, "1").differences
    assert difference.startswith("statsmodels gives pure premiums that differ")


@pytest.mark.slow
@pytest.mark.parametrize("listed", [100, 20_000])
def test_a_penalised_run_is_stored_whole_with_or_without_its_classes(
    either_database, tmp_path, monkeypatch, listed
):
    monkeypatch.setattr(limits, "LISTED_PENALISED_CLASSES", listed)
    sold = {"table": {"unrated": ["sex"]}, "commercial": {"fee": 10, "max_rise": 0.5}}
    model = RICH | {"factors": RICH_FACTORS, "interactions": [["age", "sex"]]}
    run = stored(either_database, tmp_path, model, compare={"folds": 2}, **sold)
    rows = sql.value(either_database, "SELECT count(*) FROM class_premiums")
    assert rows == 2 * len(run["classes"]) == (listed > 100) * 2 * run["portfolio"]["classes"]
    found = verify_run(either_database, "1")
    assert found.differences == []
    assert "penalised" in found.not_checked[0]
    policies, data = rich_book(1500), {"count": "count", "current_premium": "premium"}
    direct = price_rich(policies, {"interactions": [["age", "sex"]]}, data=data, **sold)
    with either_database.reading() as session:
        premiums = load_result(session, find_run(session, 1)).premiums
        tariff = load_tariff(session, find_run(session, 1), "table")
    assert premiums["table"] == pytest.approx(direct.premiums["table"], rel=1e-9)
    assert tariff.quote(policies).gross_premium.equals(
        direct.tariff("table").quote(policies).gross_premium
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fixture", "runs"), [("release-0.1.0", 2), ("release-0.1.0-cloglog", 1), ("release-0.2.0", 3)]
)
def test_runs_of_earlier_releases_verify_as_they_were_made(tmp_path, fixture, runs):
    content = (Path(__file__).parents[1] / "fixtures" / f"{fixture}.db.gz").read_bytes()
    (tmp_path / "old.db").write_bytes(gzip.decompress(content))
    database = Database(Settings(f"sqlite:///{tmp_path}/old.db"))
    schema.upgrade(database)
    for run in range(1, runs + 1):
        found = verify_run(database, str(run))
        assert (found.made_by_version, found.differences) == (fixture.split("-")[1], [])
        penalised = run == 3
        assert ("statsmodels" in found.checked[-1]) != penalised
    database.close()
