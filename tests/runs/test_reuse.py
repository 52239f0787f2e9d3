"""A run takes over the jobs whose inputs are unchanged, and gives what a full run would."""

import copy

import pytest

from pricing.governance.running import start_run
from pricing.runs.verifying.verification import verify_run
from pricing.spec.sections import Spec
from tests.support import sql
from tests.support.books import rich_book
from tests.support.portfolios import execute
from tests.support.team import ANALYST

OF_THE_RUN = {"run", "version", "created_at", "finished_at", "provenance", "spec"}


@pytest.fixture
def spec(tmp_path):
    policies = rich_book(900).assign(
        year=lambda x: 2023 + x.index % 3, theft=lambda x: x.amount / 3
    )
    policies.to_csv(tmp_path / "book.csv", index=False)
    data = {"exposure": "exposure", "amount": "amount", "count": "count", "period": "year"}
    return {
        "name": "motor",
        "data": data | {"policies": str(tmp_path / "book.csv"), "current_premium": "premium"},
        "model": {"factors": ["fuel", "sex"]},
        "total": {"replicates": 500},
        "pricing": {"methods": ["evpp", "tser"]},
        "compare": {"folds": 2},
        "table": {"source": "evpp"},
        "commercial": {"max_rise": 0.3},
    }


def ran(database, spec, reuse=True):
    """The result without what identifies the run, and the jobs that were really done."""
    run, _ = start_run(database, ANALYST, Spec.model_validate(spec), reuse=reuse)
    found = {key: x for key, x in execute(database, run.id).items() if key not in OF_THE_RUN}
    done = sql.rows(
        database, f"SELECT kind, name FROM jobs WHERE run_id = {run.id} AND attempt > 0"
    )
    return found, set(done)


def changed(spec, key, value):
    spec = table = copy.deepcopy(spec)
    *titles, name = key.split(".")
    for title in titles:
        table = table.setdefault(title, {})
    table[name] = value
    return spec


@pytest.mark.slow
def test_a_change_redoes_what_reads_it_and_gives_what_a_full_run_gives(database, spec):
    ran(database, spec)
    after_the_fits = {"allocation", "sale", "fold", "score"}
    for key, value, kinds in [
        ("title", "Again", set()),
        ("commercial.max_rise", 0.1, {"sale"}),
        ("table.selected", {"fuel": {"electric": 1.5}}, {"allocation", "sale", "score"}),
        ("table.source", "tser", {"allocation", "sale", "score"}),
        ("pricing.floor", 1.05, after_the_fits),
        ("total.level", 0.9, after_the_fits | {"total"}),
    ]:
        found, done = ran(database, spec := changed(spec, key, value))
        assert {kind for kind, _ in done} == kinds | {"comparison"}, key
    # The last version has jobs from several others, so a wrong one would show here.
    assert found == ran(database, spec, reuse=False)[0]
    assert verify_run(database, "motor@5").differences == []


@pytest.mark.slow
def test_a_change_to_one_covers_table_leaves_the_other_cover_alone(database, spec):
    spec = changed(spec, "pricing.methods", ["evpp"])
    spec["covers"] = {"damage": {}, "theft": {"data": {"amount": "theft"}}}
    ran(database, spec)
    rules = {"previous": "motor@1", "selected": {"fuel": {"electric": 1.5}}}
    spec = changed(spec, "covers.theft.table", rules)
    found, done = ran(database, spec)
    assert {name.partition("/")[0] for _, name in done} == {"theft", "table", ""}
    assert {kind for kind, _ in done} == {"allocation", "sale", "score", "comparison"}
    assert found == ran(database, spec, reuse=False)[0]
    [cost], others = (found["covers"][name]["selections"] for name in ("theft", "damage"))
    assert (cost["selected"], others) == (1.5, [])
    assert verify_run(database, "motor@2").differences == []


@pytest.mark.slow
def test_other_data_or_libraries_reuse_nothing(database, spec, monkeypatch):
    spec = spec | {"pricing": {"methods": ["evpp"]}, "compare": {"folds": 0}}
    ran(database, spec)

    def reused(spec):
        run, _ = start_run(database, ANALYST, Spec.model_validate(spec))
        return sql.value(database, f"SELECT count(reused_from) FROM jobs WHERE run_id = {run.id}")

    assert reused(spec) > 5
    assert reused(changed(spec, "data.cap", 2000)) == 0
    assert reused(changed(spec, "data.amount", "theft")) == 0
    monkeypatch.setattr("numpy.__version__", "9.0")
    assert reused(spec) == 0
