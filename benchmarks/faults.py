"""Inject faults at seeded random moments while runs execute: `python -m benchmarks.faults [N]`."""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from pricing.dispatch.broker import Broker
from tests.support import sql
from tests.support.cluster import SLOW_TOTAL, Cluster
from tests.support.portfolios import answer, document, queue, stored_run, write_spec
from tests.support.servers import PostgreSQL, Redis, eventually

_SEED, _LEASE_SECONDS = 0, 3
_ACTIVE = "SELECT id FROM runs WHERE status IN ('queued', 'running')"


class Saboteur:
    """Each public method is one kind of fault."""

    def __init__(self, cluster, postgresql, redis, spec):
        self.cluster, self.postgresql, self.redis, self.spec = cluster, postgresql, redis, spec
        self.random, self.workers = random.Random(_SEED), cluster.workers(2)

    def kill_a_child(self):
        worker = psutil.Process(self.random.choice(self.workers).pid)
        with suppress(psutil.NoSuchProcess):
            eventually(worker.children, "a child process")[0].kill()

    def kill_a_worker(self):
        self.cluster.kill(self.workers.pop(self.random.randrange(2)))
        self.workers += self.cluster.workers()

    def freeze_a_worker(self):
        group = self.random.choice(self.workers).pid
        os.killpg(group, signal.SIGSTOP)
        time.sleep(_LEASE_SECONDS * self.random.uniform(1.2, 2))
        os.killpg(group, signal.SIGCONT)

    def empty_redis(self):
        self.redis.restart()

    def crash_postgresql(self):
        self.postgresql.restart()

    def repeat_every_message(self):
        jobs = self.cluster.rows(f"SELECT id FROM jobs WHERE run_id IN ({_ACTIVE})")
        Broker(self.redis.url).send([job for (job,) in jobs] * 2)

    def store_a_run_and_send_nothing(self):
        queue(self.cluster.database, self.spec)

    def submit_eight_at_once(self):
        submitters = [self.cluster.start("run", self.spec, "--no-wait") for _ in range(8)]
        assert [submitter.wait() for submitter in submitters] == [0] * 8


def main(count):
    kinds = [name for name in vars(Saboteur) if not name.startswith("_")]
    # Eight runs are much work, so that fault is drawn less often.
    weights = [0.15 if "eight" in kind else 1 for kind in kinds]
    with (
        tempfile.TemporaryDirectory() as folder,
        PostgreSQL() as postgresql,
        Redis() as redis,
        Cluster(Path(folder), postgresql.new_database(), redis, _LEASE_SECONDS) as cluster,
    ):
        spec, database = write_spec(Path(folder), SLOW_TOTAL, folds=2), cluster.database
        expected = answer(stored_run(database, spec)), sql.row_counts(database, 1)
        saboteur = Saboteur(cluster, postgresql, redis, spec)
        faults = saboteur.random.choices(kinds, weights, k=count)
        for fault in faults:
            while len(cluster.rows(_ACTIVE)) < 2:
                queue(database, spec)
            time.sleep(saboteur.random.uniform(0.1, 2))
            getattr(saboteur, fault)()
        eventually(lambda: not sql.rows(database, _ACTIVE), "the last runs", 900)
        runs = [
            document(database, run)
            for (run,) in sql.rows(database, "SELECT id FROM runs WHERE id > 1")
        ]
        repeated = sql.value(database, "SELECT count(*) FROM jobs WHERE attempt > 1")
        outcomes = Counter(
            run["error"]
            or (
                "same"
                if (answer(run), sql.row_counts(database, run["run"])) == expected
                else "WRONG"
            )
            for run in runs
        )
    print(f"Faults: {dict(Counter(faults))}\nJobs attempted more than once: {repeated}")
    print(f"Outcomes of {len(runs)} runs: {dict(outcomes)}")
    return "WRONG" in outcomes


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 100))
