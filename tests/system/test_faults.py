"""Whatever dies, a run ends with the answer that it would have had."""

import os
import signal

import pytest

from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import sql
from tests.support.portfolios import answer, document
from tests.support.servers import PASSWORD, eventually

SEND_TWICE = """
from pricing.dispatch.broker import Broker
send = Broker.send
Broker.send = lambda self, jobs: send(self, [job for job in jobs for _ in range(2)])
"""
DIE_BEFORE_SENDING = """
import os, pricing.dispatch.sending as dispatch
dispatch.send_run = lambda *_: os._exit(9)
"""
DIE_IN_THE_TOTAL = """
import os, pricing.ratemaking.steps as steps
steps.find_total = lambda *_: os.kill(os.getpid(), 9)
"""
DIE_AFTER_THE_POLICIES = """
import os, pricing.store.portfolios as portfolios
insert = portfolios.insert_columns
def dying(session, table, columns):
    insert(session, table, columns)
    if table.__tablename__ == "policies":
        os.kill(os.getpid(), 9)
portfolios.insert_columns = dying
"""


@pytest.fixture
def submit(cluster, undisturbed):
    return lambda **options: cluster("run", undisturbed[0], "--no-wait", **options)


@pytest.fixture
def ends_well(cluster, undisturbed):
    def check():
        assert answer(cluster.json("wait", 1, "--timeout", 200)) == undisturbed[1]
        assert sql.row_counts(cluster.database, 1) == undisturbed[2]
        assert not any(PASSWORD in process.log.read_text() for process in cluster.started)

    return check


def attempts(cluster, job):
    return sql.value(cluster.database, f"SELECT attempt FROM jobs WHERE id = {job}")


def test_a_child_process_is_killed_mid_job(cluster, submit, ends_well):
    cluster.workers(concurrency=2)
    submit()
    job, child = cluster.freeze_a_job()
    os.kill(child, signal.SIGKILL)
    ends_well()
    assert attempts(cluster, job) > 1


def test_a_whole_worker_is_killed(cluster, submit, ends_well):
    workers = {worker.pid: worker for worker in cluster.workers(2)}
    submit()
    job, child = cluster.freeze_a_job()
    cluster.kill(workers[os.getpgid(child)])
    ends_well()
    assert attempts(cluster, job) > 1


def test_a_frozen_worker_wakes_after_another_has_finished_its_job(cluster, submit, ends_well):
    workers = {worker.pid: worker for worker in cluster.workers(2)}
    submit()
    job, child = cluster.freeze_a_job()
    frozen = workers[os.getpgid(child)]
    os.killpg(frozen.pid, signal.SIGSTOP)
    finished = f"SELECT 1 FROM jobs WHERE id = {job} AND status = 'succeeded'"
    eventually(lambda: cluster.rows(finished), "the other worker")
    os.killpg(frozen.pid, signal.SIGCONT)
    eventually(lambda: "result dropped" in frozen.log.read_text(), "the late result")
    ends_well()


def test_redis_is_restarted_empty(cluster, redis, submit, ends_well):
    cluster.workers()
    submit()
    _, child = cluster.freeze_a_job()
    redis.restart()
    os.kill(child, signal.SIGCONT)
    ends_well()


def test_postgresql_is_restarted(cluster, postgresql, submit, ends_well):
    cluster.workers(2)
    submit()
    _, child = cluster.freeze_a_job()
    postgresql.stop()
    try:
        os.kill(child, signal.SIGCONT)
        eventually(
            lambda: any("try again" in p.log.read_text() for p in cluster.started), "the outage"
        )
    finally:
        postgresql.start()
    ends_well()


def test_every_message_is_delivered_twice(cluster, submit, ends_well):
    cluster.set(lease_seconds=60)
    cluster.workers(2, patch=SEND_TWICE)
    submit(patch=SEND_TWICE)
    ends_well()
    assert sql.value(cluster.database, "SELECT max(attempt) FROM jobs") == 1


def test_the_submitter_dies_before_sending(cluster, submit, ends_well):
    submit(patch=DIE_BEFORE_SENDING, code=9)
    cluster.workers()
    # `wait` would send the jobs itself, so see first that the sweep does.
    eventually(lambda: cluster.rows("SELECT 1 FROM runs WHERE status = 'succeeded'"), "the sweep")
    ends_well()


def test_eight_runs_are_submitted_at_once_to_an_empty_database(
    cluster, postgresql, spec_file, commands
):
    expected = answer(commands.json("run", spec_file))
    url = postgresql.new_database()
    cluster.set(database_url=url)
    submitters = [cluster.start("run", spec_file, "--no-wait") for _ in range(8)]
    assert [submitter.wait() for submitter in submitters] == [0] * 8
    cluster.start("worker", "--concurrency", 2)
    database = open_database(Settings(url))
    eventually(lambda: sql.value(database, "SELECT count(finished_at) FROM runs") == 8, "all eight")
    runs = [document(database, f"motor@{version}") for version in range(1, 9)]
    assert all(answer(run) == expected for run in runs)
    assert {run["provenance"]["portfolio"] for run in runs} == {1}
    assert sql.value(database, "SELECT count(*) FROM policies") == 4000
    database.close()


def test_a_kill_during_import_leaves_no_partial_portfolio(commands, either_database, spec_file):
    commands.set(database_url=either_database.settings.database_url)
    commands("import", spec_file, patch=DIE_AFTER_THE_POLICIES, code=-9)
    for table in ("portfolios", "profiles", "policies"):
        assert sql.value(either_database, f"SELECT count(*) FROM {table}") == 0
    assert commands.json("import", spec_file)["new"]


def test_a_job_that_keeps_killing_its_worker_fails(cluster, spec_file):
    cluster.workers(patch=DIE_IN_THE_TOTAL, max_attempts=2)
    assert "'total' failed 2 times" in cluster.json("run", spec_file, code=1)["error"]
