"""Aim faults at jobs while they run: `python -m benchmarks.faults [N]`.

For each fault, a process is stopped in the middle of a job of the next kind, so that none misses.
"""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from datetime import date
from itertools import cycle
from pathlib import Path
from unittest import mock

import pyarrow.csv

from pricing.dispatch.broker import Broker
from pricing.errors import ConflictError
from pricing.portfolio.simulation import simulate_years
from pricing.ratemaking.models.registry import GLM
from pricing.runs import reuse
from pricing.runs.lifecycle import cancel_run, requeue_run
from pricing.store.database import UNAVAILABLE
from tests.support import covers, sql
from tests.support.cluster import Cluster
from tests.support.portfolios import answer, document, frame, queue, stored_run
from tests.support.servers import PostgreSQL, Redis, eventually

_SEED, _LEASE_SECONDS = 0, 3
_ACTIVE = "SELECT id FROM runs WHERE status IN ('queued', 'running')"
_OF_A_COVER = "name LIKE '%/%'"
# Each kind of job, with the spec whose runs have it.
_TARGETS = {
    "penalised GLM": ("motor", f"kind = 'fit' AND name IN {GLM}"),
    "other model": ("motor", f"kind = 'fit' AND name NOT IN {GLM}"),
    "replicates": ("motor", "kind = 'replicates'"),
    "total": ("motor", "kind = 'total'"),
    "fold": ("motor", "kind = 'fold'"),
    "fold's score": ("motor", "kind = 'score'"),
    "allocation": ("motor", "kind = 'allocation' AND name <> 'table'"),
    "rating table": ("motor", "kind = 'allocation' AND name = 'table'"),
    "gross premiums": ("motor", "kind = 'sale'"),
    "comparison": ("motor", "kind = 'comparison'"),
    "cover's model": ("covers", f"kind = 'fit' AND {_OF_A_COVER}"),
    "total of covers": ("covers", "kind = 'total'"),
    "cover's allocation": ("covers", f"kind = 'allocation' AND {_OF_A_COVER}"),
    "sum of covers": ("covers", f"kind = 'allocation' AND NOT {_OF_A_COVER}"),
    "comparison of covers": ("covers", f"kind = 'comparison' AND NOT {_OF_A_COVER}"),
    "model with years": ("years", "kind = 'fit'"),
    "forecast": ("years", "kind = 'total'"),
    "review of the years": ("years", "kind = 'comparison'"),
}
_YEARS = """\
name = "years"
[data]
policies = "policies.csv"
claims = "claims.csv"
key = "policy"
period = "year"
exposure = "exposure"
amount = "paid"
claim_key = ["claim"]
claim_date = "loss_date"
booked = "paid_on"
claim_rows = "movements"
as_of = 2025-12-31
development = "chain-ladder"
[model]
factors = ["driver_age", "vehicle"]
frequency = "poisson"
[total]
method = "forecast"
effective = 2026-01-01
[pricing]
methods = ["evpp"]
[compare]
folds = 0
"""
_SPEC = """\
name = "motor"
[data]
policies = "policies.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"
current_premium = "premium"
[model]
factors = ["driver_age", "vehicle", "bonus"]
smooth = ["bonus"]
interactions = [["driver_age", "vehicle"]]
credibility = true
[total]
method = "parametric"
replicates = 2000
[pricing]
methods = ["evpp", "tsper"]
[table]
source = "tsper"
[commercial]
commission = 0.1
max_rise = 0.15
[compare]
folds = 2
"""


class Saboteur:
    """Each public method is one kind of fault, done to a job whose process is stopped."""

    def __init__(self, cluster, postgresql, redis):
        self.cluster, self.postgresql, self.redis = cluster, postgresql, redis
        self.workers = {worker.pid: worker for worker in cluster.workers(2)}

    def kill_its_process(self, job, process):
        os.kill(process, signal.SIGKILL)

    def kill_its_worker(self, job, process):
        self.cluster.kill(self._replace_worker(process))

    def stop_its_worker(self, job, process):
        self._replace_worker(process).terminate()

    def freeze_its_worker(self, job, process):
        group = os.getpgid(process)
        os.killpg(group, signal.SIGSTOP)
        time.sleep(2 * _LEASE_SECONDS)
        os.killpg(group, signal.SIGCONT)

    def empty_redis(self, job, process):
        self.redis.restart()

    def crash_postgresql(self, job, process):
        self.postgresql.restart()

    def repeat_every_message(self, job, process):
        jobs = self.cluster.rows(f"SELECT id FROM jobs WHERE run_id IN ({_ACTIVE})")
        Broker(self.redis.url).send([job for (job,) in jobs] * 2)

    def cancel_and_retry_its_run(self, job, process):
        database = self.cluster.database
        run = sql.value(database, f"SELECT run_id FROM jobs WHERE id = {job}")
        # The process may have been stopped as its last commit was on the way.
        with suppress(ConflictError), database.writing() as session:
            cancel_run(session, database.settings, run)
            session.flush()
            requeue_run(session, database.settings, run)

    def _replace_worker(self, process):
        fresh = self.cluster.start("worker", "--concurrency", 1)
        self.workers[fresh.pid] = fresh
        return self.workers.pop(os.getpgid(process))


def write_specs(folder):
    """By name, each in a folder of its own."""
    for name in ("motor", "covers", "years"):
        (folder / name).mkdir()
    policies = frame()
    extra = {"bonus": policies.index % 12, "premium": (1.4 * policies.true_pure_premium).round(2)}
    policies.assign(**extra).to_csv(folder / "motor/policies.csv", index=False)
    (folder / "motor/motor.toml").write_text(_SPEC)
    tables = simulate_years(2000, _SEED, range(2022, 2026), date(2025, 12, 31))
    for name, table in zip(("policies", "claims"), tables, strict=True):
        pyarrow.csv.write_csv(table, folder / f"years/{name}.csv")
    (folder / "years/years.toml").write_text(_YEARS)
    return {
        "motor": folder / "motor/motor.toml",
        "covers": covers.write_spec(folder / "covers", covers.SPEC.replace('"motor"', '"covers"')),
        "years": folder / "years/years.toml",
    }


def outcome(database, run_id):
    run = document(database, run_id)
    figures = {key: run.get(key) for key in ("commercial", "covers", "periods", "outlook")}
    return run["error"] or (answer(run), figures, sql.row_counts(database, run_id))


def strike(saboteur, specs, fault, target):
    """Do the fault to a running job, and give that job and the attempt that it was at."""
    cluster, (name, condition) = saboteur.cluster, _TARGETS[target]
    ours = f"{_ACTIVE} AND name = '{name}'"

    def catch():
        with suppress(*UNAVAILABLE):
            if len(sql.rows(cluster.database, ours)) < 2:
                queue(cluster.database, specs[name])
        return cluster.try_freezing(f"{condition} AND run_id IN ({ours})", saboteur.workers)

    job, process = eventually(catch, f"a job: {target}", 900)
    attempt = sql.value(cluster.database, f"SELECT attempt FROM jobs WHERE id = {job}")
    getattr(saboteur, fault)(job, process)
    with suppress(ProcessLookupError):
        os.kill(process, signal.SIGCONT)
    return job, attempt


def main(count):
    kinds = [name for name in vars(Saboteur) if not name.startswith("_")]
    # Each kind of job meets every fault, in an order of its own, before it meets one again.
    shuffle = random.Random(_SEED).sample
    turns = {target: cycle(shuffle(kinds, len(kinds))) for target in _TARGETS}
    aims = [(next(turns[t]), t) for t, _ in zip(cycle(_TARGETS), range(count), strict=False)]
    with (
        tempfile.TemporaryDirectory() as folder,
        PostgreSQL() as postgresql,
        Redis() as redis,
        # Or each run would take over the jobs of the first, and leave none to hit.
        mock.patch.object(reuse, "_CANDIDATES", 0),
        Cluster(Path(folder), postgresql.new_database(), redis, _LEASE_SECONDS) as cluster,
    ):
        specs, database = write_specs(Path(folder)), cluster.database
        undisturbed = {name: stored_run(database, spec) for name, spec in specs.items()}
        assert [run["error"] for run in undisturbed.values()] == [None] * len(specs)
        assert undisturbed["motor"]["commercial"]["table"]["capped_policies"]
        saboteur, hit = Saboteur(cluster, postgresql, redis), []
        for number, (fault, target) in enumerate(aims, 1):
            hit.append(strike(saboteur, specs, fault, target))
            print(f"{number}. {target}: {fault}", file=sys.stderr)
        eventually(lambda: not sql.rows(database, _ACTIVE), "the last runs", 900)
        attempts = dict(sql.rows(database, "SELECT id, attempt FROM jobs"))
        expected = {name: outcome(database, run["run"]) for name, run in undisturbed.items()}
        later = sql.rows(database, "SELECT id, name FROM runs WHERE version > 1")
        found = [(outcome(database, run), expected[name]) for run, name in later]
    outcomes = Counter(
        "same" if one == right else one if isinstance(one, str) else "WRONG" for one, right in found
    )
    print(f"Faults: {dict(Counter(fault for fault, _ in aims))}")
    print(f"Jobs hit: {dict(Counter(target for _, target in aims))}")
    print(f"Attempts that were lost: {sum(attempts[job] > attempt for job, attempt in hit)}")
    print(f"Outcomes of {len(found)} runs: {dict(outcomes)}")
    return set(outcomes) != {"same"}


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 8 * len(_TARGETS)))
