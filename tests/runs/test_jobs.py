"""Claims, fences, the sweep and retries, one step at a time."""

from contextlib import closing
from dataclasses import replace

import pytest

from pricing.errors import ConflictError
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.governance.running import cancel_run, retry_run
from pricing.ratemaking.models.fitted import Fitted
from pricing.runs import execution, jobs
from pricing.runs.execution import Executor
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.sweep import sweep
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import sql
from tests.support.portfolios import answer, document, execute, queue, stored_run, write_spec

QUICK = {"pricing": {"methods": ["evpp"]}}


def job(database, kind, name=""):
    return sql.value(
        database, f"SELECT min(id) FROM jobs WHERE kind = '{kind}' AND name = '{name}'"
    )


def expire_leases(database):
    sql.change(database, "UPDATE jobs SET lease_until = 0 WHERE status = 'running'")


def test_a_job_is_claimed_once_and_only_when_ready(either_database, spec_file):
    queue(either_database, spec_file, **QUICK)
    assert jobs.claim(either_database, job(either_database, "total")) is None
    frequency = job(either_database, "fit", "frequency")
    assert jobs.claim(either_database, frequency).number == 1
    assert jobs.claim(either_database, frequency) is None


@pytest.mark.slow
def test_an_attempt_that_lost_its_lease_is_fenced_off(either_database, spec_file):
    run = queue(either_database, spec_file, **QUICK)
    stale = jobs.claim(either_database, job(either_database, "fit", "frequency"))
    expire_leases(either_database)
    jobs.renew(either_database, stale)
    assert stale.job_id not in sweep(either_database, 0)
    expire_leases(either_database)
    assert stale.job_id in sweep(either_database, 0)
    fresh = jobs.claim(either_database, stale.job_id)
    assert jobs.finish(either_database, stale, Fitted(None, {}), 0) is None
    jobs.abandon(either_database, stale, "late", passing=False)
    assert (fresh.number, document(either_database, run)["status"]) == (2, "running")
    assert sql.value(either_database, "SELECT count(*) FROM fitted_models") == 0


def test_the_sweep_sends_again_only_after_its_patience(database, spec_file):
    queue(database, spec_file, **QUICK)
    first = sweep(database, 60)
    assert len(first) == 4
    assert (sweep(database, 60), sweep(database, 0)) == ([], first)


@pytest.mark.slow
def test_a_passing_fault_backs_off_and_is_retried(database, spec_file, monkeypatch):
    expected, run = stored_run(database, spec_file, **QUICK), queue(database, spec_file, **QUICK)
    first = sweep(database, 0)[0]
    with monkeypatch.context() as patch:
        patch.setattr(execution, "perform", lambda *_: (_ for _ in ()).throw(MemoryError()))
        Executor(database).execute(first)
    status, waits = sql.rows(
        database, f"SELECT status, not_before > 0 FROM jobs WHERE id = {first}"
    )[0]
    assert (status, waits) == ("queued", True)
    sql.change(database, f"UPDATE jobs SET not_before = not_before + 1000 WHERE id = {first}")
    assert jobs.claim(database, first) is None
    sql.change(database, f"UPDATE jobs SET not_before = 0 WHERE id = {first}")
    assert answer(execute(database, run)) == answer(expected)


def test_a_job_that_keeps_losing_its_worker_fails_the_run(database, spec_file):
    database.settings = replace(database.settings, max_attempts=2)
    run, frequency = queue(database, spec_file, **QUICK), job(database, "fit", "frequency")
    for _ in range(2):
        assert jobs.claim(database, frequency)
        expire_leases(database)
        sweep(database, 0)
    found = document(database, run)
    assert found["status"] == "failed"
    assert "'fit frequency' failed 2 times" in found["error"]


def test_a_numerical_error_is_not_retried(database, spec_file):
    total = {"method": "fixed", "amount": 1e9}
    found = stored_run(database, spec_file, total=total, pricing={"methods": ["tsper"]})
    assert (found["status"], found["methods"]["tsper"]["status"]) == ("failed", "failed")
    assert "out of reach" in found["error"]
    assert sql.value(database, "SELECT max(attempt) FROM jobs") == 1


@pytest.mark.slow
def test_cancel_refuses_late_results_and_retry_keeps_finished_jobs(either_database, spec_file):
    run = queue(either_database, spec_file, **QUICK)
    done = job(either_database, "fit", "severity")
    Executor(either_database).execute(done)
    late = jobs.claim(either_database, job(either_database, "fit", "frequency"))
    cancel_run(either_database, SOLE_OPERATOR, run)
    assert jobs.finish(either_database, late, Fitted(None, {}), 0) is None
    assert sweep(either_database, 0) == []
    retry_run(either_database, SOLE_OPERATOR, run)
    assert answer(execute(either_database, run)) == answer(
        stored_run(either_database, spec_file, **QUICK)
    )
    assert sql.value(either_database, f"SELECT attempt FROM jobs WHERE id = {done}") == 1
    for action in (cancel_run, retry_run):
        with pytest.raises(ConflictError, match="succeeded"):
            action(either_database, SOLE_OPERATOR, run)


def test_another_versions_run_is_left_alone(database, spec_file):
    run = queue(database, spec_file, **QUICK)
    sql.change(database, "UPDATE runs SET package_version = '0.0.1'")
    assert sweep(database, 0) == []
    assert jobs.claim(database, job(database, "fit", "frequency")) is None
    cancel_run(database, SOLE_OPERATOR, run)
    with pytest.raises(ConflictError, match=r"version 0\.0\.1"):
        retry_run(database, SOLE_OPERATOR, run)


def test_an_embedded_run_elsewhere_fails_when_its_lease_ends(database, spec_file):
    run = queue(database, spec_file, **QUICK)
    sql.change(database, "UPDATE runs SET executor = 'another-machine:1', lease_until = 1e12")
    assert sweep(database, 0) == []
    assert document(database, run)["status"] == "queued"
    sql.change(database, "UPDATE runs SET lease_until = 1")
    fail_abandoned_runs(database)
    assert "interrupted" in document(database, run)["error"]


@pytest.mark.slow
def test_a_worker_is_not_misled_by_a_replaced_database(database, spec_file, tmp_path):
    executor, replaced = (
        Executor(database),
        open_database(Settings(f"sqlite:///{tmp_path}/other.db")),
    )
    queue(database, spec_file, **QUICK)
    executor.execute(job(database, "fit", "frequency"))
    queue(replaced, write_spec(tmp_path, policies=3000), **QUICK)
    with (
        closing(replaced.engine.raw_connection()) as backup,
        closing(database.engine.raw_connection()) as restored,
    ):
        backup.backup(restored.driver_connection)
    executor.execute(job(database, "fit", "frequency"))
    assert document(database, 1)["models"]["frequency"]["observations"] == 3000
