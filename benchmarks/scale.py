"""One and ten million simulated policies on PostgreSQL and two workers, import included."""

import json

import pyarrow.csv

from benchmarks.timing import heading, timed, watching_memory, within
from pricing.portfolio.simulation import FACTORS, simulate_portfolio
from tests.support import sql
from tests.support.cluster import Cluster
from tests.support.portfolios import write_spec
from tests.support.servers import PostgreSQL, Redis


def measure(folder):
    spec = write_spec(folder, total="")
    spec.write_text(
        spec.read_text().replace('["driver_age", "vehicle"]', json.dumps(list(FACTORS)))
    )
    small, large = (_run(folder, spec, policies) for policies in (1_000_000, 10_000_000))
    print()
    heading()
    within("10 million policies", large, "1 million", small, 12)


def _run(folder, spec, policies):
    table = simulate_portfolio(policies, 1, factors=6)
    truth = table["true_pure_premium"].to_numpy() @ table["exposure"].to_numpy()
    pyarrow.csv.write_csv(table, folder / "policies.csv")
    del table
    with (
        PostgreSQL(durable=True) as postgresql,
        Redis() as redis,
        Cluster(folder, postgresql.new_database(), redis, 30) as cluster,
    ):
        cluster.workers(2)
        with watching_memory() as peaks:
            importing, _ = timed(lambda: cluster("run", spec, "--no-wait"))
            working, run = timed(lambda: cluster.json("wait", 1))
        query = "SELECT CASE kind WHEN 'fit' THEN name ELSE kind END, sum(seconds) FROM jobs"
        costs = sql.rows(cluster.database, f"{query} GROUP BY 1 ORDER BY 2 DESC LIMIT 5")
    assert all(method["status"] == "ok" for method in run["methods"].values())
    assert abs(sum(c["pure_premium"] * c["exposure"] for c in run["classes"]) / truth - 1) < 0.02
    print(
        f"{policies:,} policies: import {importing:.0f} s, jobs {working:.0f} s; largest process "
        f"{peaks['process'] / 1000:.1f} GB (target: 4). Dearest jobs: "
        + ", ".join(f"{name} {seconds:.0f} s" for name, seconds in costs),
        flush=True,
    )
    return importing + working
