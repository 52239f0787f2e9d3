"""Workers that are busy, broken or misplaced."""

import os
import signal

from tests.support import sql
from tests.support.cluster import ENDLESS
from tests.support.portfolios import answer, document, queue, stored_run
from tests.support.servers import eventually
from tests.support.years import PAYMENTS, paid_book

QUICK = {"pricing": {"methods": ["evpp"]}}
FORGET_THE_TASKS = """
from celery.app import trace
trace.trace_task = lambda *_, **__: (None, None, 0, None)
trace.build_tracer = lambda *_, **__: trace.trace_task
"""
SWEEP_OFTEN = "from pricing.settings import Settings; Settings.sweep_seconds = 1"
HASTY_DOCTOR = "import pricing.dispatch.doctor as doctor; doctor._PROBE_SECONDS = 1"


def finished(cluster, run):
    ended = f"SELECT 1 FROM runs WHERE id = {run} AND finished_at IS NOT NULL"
    eventually(lambda: cluster.rows(ended), f"run {run}")
    return document(cluster.database, run)


def test_a_small_run_ends_while_the_only_process_is_deep_in_a_heavy_job(
    cluster, database, spec_file
):
    [worker] = cluster.workers(lease_seconds=600, patch=SWEEP_OFTEN)
    heavy = queue(cluster.database, spec_file, total=ENDLESS)
    cluster("wait", heavy, "--timeout", 0, code=1)
    job, child = cluster.freeze_a_job()
    assert "busy with real jobs" in cluster("doctor").stdout
    small = queue(cluster.database, spec_file, **QUICK)
    assert answer(finished(cluster, small)) == answer(stored_run(database, spec_file, **QUICK))
    assert cluster.rows(f"SELECT status FROM jobs WHERE id = {job}") == [("running",)]
    os.kill(child, signal.SIGKILL)
    assert "Traceback" not in worker.log.read_text()


def test_doctor_sees_a_worker_that_is_alive_and_does_no_job(cluster):
    cluster.workers(patch=FORGET_THE_TASKS)
    found = cluster.json("doctor", patch=HASTY_DOCTOR, code=1)["checks"]["workers"]
    assert "1 listening; a trial job was not done" in found["detail"]


def test_doctor_sees_a_worker_of_another_database_on_our_broker(cluster, postgresql):
    [ours] = cluster.workers(lease_seconds=600)
    assert "a trial job was done" in cluster("doctor", "--only", "workers").stdout
    cluster.kill(ours)
    cluster.start("worker", "--concurrency", 1, database_url=postgresql.new_database())
    patient = HASTY_DOCTOR.replace("= 1", "= 100")
    assert "this database does not know" in cluster("doctor", patch=patient, code=1).stdout


def test_a_lasting_fault_fails_the_run_and_stops_the_services(cluster, spec_file):
    [worker], scheduler = cluster.workers(), cluster.start("scheduler")
    sql.change(
        cluster.database,
        "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN RAISE insufficient_privilege; END $$; "
        "CREATE TRIGGER refuse BEFORE UPDATE OF attempt ON jobs EXECUTE FUNCTION refuse()",
    )
    assert "the database failed: insufficient_privilege" in cluster("run", spec_file, code=1).stderr
    sql.change(cluster.database, "ALTER TABLE runs RENAME TO gone")
    for service in (worker, scheduler):
        assert service.wait(60) == 1
        assert 'failed: relation "runs" does not exist' in service.log.read_text()


def test_a_rate_review_on_workers_is_that_of_one_process(cluster, database, spec_file):
    for name, rows in zip(("years", "payments"), paid_book(policies=500), strict=True):
        rows.to_csv(spec_file.parent / f"{name}.csv", index=False)
    data = PAYMENTS | {"amount": "paid", "as_of": "2025-12-31", "development": "chain-ladder"}
    data |= {
        key: str(spec_file.parent / name)
        for key, name in (("policies", "years.csv"), ("claims", "payments.csv"))
    }
    review = {"data": data, "total": {"method": "forecast"}, "pricing": {"methods": ["tsper"]}}
    cluster.workers()
    ours = finished(cluster, queue(cluster.database, spec_file, **review))
    alone = stored_run(database, spec_file, **review)
    assert answer(ours) == answer(alone)
    assert ours["outlook"] == alone["outlook"] and ours["triangle"]["reserve"] > 0
