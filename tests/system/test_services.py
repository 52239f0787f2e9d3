"""Workers and schedulers as they are run in earnest."""

import os
import signal
import subprocess
from contextlib import closing
from datetime import UTC, datetime

import pytest
from sqlalchemy.exc import IntegrityError

from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import sql, team
from tests.support.cluster import Cluster
from tests.support.portfolios import answer
from tests.support.servers import eventually


def test_two_workers_give_the_embedded_result_on_datacar(cluster, commands, shared):
    spec = shared / "specs" / "datacar.toml"
    embedded, workers = commands.json("run", spec), cluster.workers(2)
    run = cluster.json("run", spec)
    assert run["total"] == embedded["total"]
    for ours, theirs in zip(run["classes"], embedded["classes"], strict=True):
        assert len(ours["premiums"]) == 6
        assert ours["premiums"] == pytest.approx(theirs["premiums"], rel=1e-9)
    assert all("run=1 job=" in worker.log.read_text() for worker in workers)


def test_wait_and_doctor_say_when_no_worker_listens_and_workers_may_use_sqlite(
    tmp_path, redis, spec_file
):
    with Cluster(tmp_path, f"sqlite:///{tmp_path}/pricing.db", redis, lease_seconds=30) as cluster:
        cluster("run", spec_file, "--no-wait")
        assert "No worker is listening" in cluster("wait", 1, "--timeout", 0, code=1).stderr
        assert not cluster.json("doctor", code=1)["checks"]["workers"]["ok"]
        cluster.workers(2)
        assert cluster.json("wait", 1)["status"] == "succeeded"
        assert cluster.json("doctor")["ok"]


def test_sigterm_finishes_the_job_in_hand(cluster, undisturbed):
    [worker] = cluster.workers(lease_seconds=60)
    cluster("run", undisturbed[0], "--no-wait")
    job, child = cluster.freeze_a_job()
    os.killpg(worker.pid, signal.SIGTERM)
    os.kill(child, signal.SIGCONT)
    assert worker.wait(120) == 0
    assert cluster.rows(f"SELECT status, attempt FROM jobs WHERE id = {job}") == [("succeeded", 1)]
    assert cluster.rows("SELECT * FROM services") == []
    cluster.workers()
    assert answer(cluster.json("wait", 1, "--timeout", 200)) == undisturbed[1]


def test_two_schedulers_fire_each_missed_time_once(cluster, spec_file):
    cluster(
        "schedule",
        "add",
        spec_file,
        "--cron",
        "@yearly",
        "--start",
        f"{datetime.now(UTC).year - 3}-06-01",
    )
    schedulers = [cluster.start("scheduler") for _ in range(2)]
    cluster.workers()
    compared = "SELECT 1 FROM firings WHERE difference IS NOT NULL"
    eventually(lambda: len(cluster.rows(compared)) == 3, "three finished firings")
    eventually(lambda: len(cluster.rows("SELECT 1 FROM services")) == 3, "both schedulers")
    for scheduler in schedulers:
        scheduler.terminate()
    assert [scheduler.wait(60) for scheduler in schedulers] == [0, 0]
    assert cluster.rows("SELECT version, status FROM runs ORDER BY 1") == [
        (n, "succeeded") for n in (1, 2, 3)
    ]


def test_a_backup_restores_to_a_database_that_verifies(
    either_database, commands, spec_file, tmp_path, request
):
    token, url = team.add_team(either_database)["analyst"], either_database.settings.database_url
    team.published_run(either_database, spec_file, method="tsqr")
    if either_database.engine.name == "sqlite":
        with closing(either_database.engine.raw_connection()) as connection:
            connection.execute(f"VACUUM INTO '{tmp_path}/backup.db'")
        restored = f"sqlite:///{tmp_path}/backup.db"
    else:
        server = request.getfixturevalue("postgresql")
        restored, dump = server.new_database(), tmp_path / "pricing.dump"
        subprocess.run(
            [server.binaries() / "pg_dump", "--format=custom", f"--file={dump}", url], check=True
        )
        subprocess.run(
            [server.binaries() / "pg_restore", "--no-owner", f"--dbname={restored}", dump],
            check=True,
        )
    head = commands.json("audit", "--verify", database_url=url, token=token)["head"]
    commands.set(database_url=restored, token=token)
    assert commands.json("audit", "--expect", head)["verified"]
    assert commands.json("verify", 1)["verified"]
    assert commands.json("quote", "motor", "policies.csv", "-o", "quotes.csv")["policies"] == 4000
    with pytest.raises(IntegrityError, match="cannot be changed"):
        sql.change(open_database(Settings(restored)), "DELETE FROM audit_entries")
