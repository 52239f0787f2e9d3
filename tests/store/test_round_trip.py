"""What is stored comes back exactly."""

import json

import pandas as pd
import pytest

from pricing.runs.verifying.verification import verify_run
from pricing.store import bulk
from pricing.store.results import load_result
from pricing.store.runs import find_run
from tests.support import sql
from tests.support.portfolios import FACTORS, answer, frame, price, stored_run

AWKWARD = ["=1+1", '<b>"it\'s"</b>', "a,b\\N\nc", "Zürich;%s :x", "\\."]


@pytest.mark.slow
def test_a_stored_run_is_the_librarys_result(either_database, spec_file):
    sections = {
        "pricing": {"methods": ["all"], "level_map": "empirical", "floor": 0.8},
        "model": {"basis": ["poly:2", "tail"]},
        "tail": {"group_by": ["vehicle"]},
        "compare": {"folds": 2},
        "data": {"current_premium": "true_pure_premium"},
    }
    stored = stored_run(either_database, spec_file, **sections)
    in_memory = price(total={"replicates": 1000}, **sections)
    assert json.loads(json.dumps(answer(stored))) == json.loads(
        json.dumps(answer(in_memory.to_dict()))
    )
    with either_database.reading() as session:
        result = load_result(session, find_run(session, "motor@1"))
    assert len(result.premiums) == 14
    for method in result.premiums:
        expected = frame().join(result.classes[method], on=FACTORS)[method]
        assert result.tariff(method).quote(frame()).premium.tolist() == pytest.approx(
            expected.tolist(), rel=1e-12
        )


@pytest.mark.slow
def test_awkward_text_survives_bulk_loading_in_batches(either_database, spec_file, monkeypatch):
    monkeypatch.setattr(bulk, "_BATCH_ROWS", 700)
    policies = frame().assign(vehicle=lambda rows: [AWKWARD[n % 5] for n in rows.policy])
    policies["policy"] = ["", *(f"{AWKWARD[n % 5]}|{n}" for n in range(1, 4000))]
    policies.to_csv(spec_file.parent / "policies.csv", index=False)
    run = stored_run(either_database, spec_file, name="o'brien; --", pricing={"methods": ["evpp"]})
    assert {entry["levels"]["vehicle"] for entry in run["classes"]} == set(AWKWARD)
    assert verify_run(either_database, "o'brien; --@1").differences == []


@pytest.mark.slow
def test_an_analyst_can_query_policies_and_one_content_is_stored_once(either_database, spec_file):
    for _ in range(2):
        run = stored_run(either_database, spec_file, pricing={"methods": ["evpp"]})
    query = """SELECT levels ->> 'vehicle', sum(amount) FROM policies
        JOIN profiles USING (portfolio_id, profile) GROUP BY 1 ORDER BY 1"""
    found = pd.Series(dict(sql.rows(either_database, query)))
    assert found.to_dict() == pytest.approx(frame().groupby("vehicle").claim_amount.sum().to_dict())
    assert (run["version"], sql.value(either_database, "SELECT count(*) FROM portfolios")) == (2, 1)
    assert (
        sql.value(either_database, "SELECT count(*) FROM claims") == run["portfolio"]["claimants"]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "statement", "found"),
    [
        (
            "class_premiums",
            "SET premium = premium * 1.000001 WHERE risk_class = 3",
            "classes.3.premiums",
        ),
        ("policies", "SET amount = 5 WHERE policy = 2", "hash"),
        ("method_results", """SET parameters = '{"evpp": 0.5}'""", "models.evpp"),
    ],
)
def test_verify_finds_what_was_altered(database, spec_file, table, statement, found):
    stored_run(database, spec_file, pricing={"methods": ["evpp"]})
    sql.tamper(database, table, f"UPDATE {table} {statement}")
    outcome = verify_run(database, "1")
    assert not outcome.verified
    assert found in outcome.differences[0]
