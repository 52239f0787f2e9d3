"""One worker against two, and what a job costs beyond its arithmetic."""

import statistics

from benchmarks import SHARED
from benchmarks.timing import faster, heading, timed
from tests.support import sql
from tests.support.cluster import Cluster
from tests.support.portfolios import answer, queue
from tests.support.servers import PostgreSQL, Redis, eventually


def measure(folder):
    spec = SHARED / "specs" / "datacar.toml"
    text = spec.read_text().replace("../data", (SHARED / "data").resolve().as_posix())
    (folder / "refit.toml").write_text(text + '[total]\nmethod = "parametric"\nrefit = true\n')
    with (
        PostgreSQL(durable=True) as postgresql,
        Redis() as redis,
        Cluster(folder, postgresql.new_database(), redis, 30) as cluster,
    ):
        cluster.workers()
        one, alone = timed(lambda: cluster.json("run", "refit.toml"))
        jobs = sql.rows(cluster.database, "SELECT kind, seconds FROM jobs")
        overhead = _overhead(cluster, spec)
        cluster.workers()
        two, together = timed(lambda: cluster.json("run", "refit.toml"))
        blocks_of = "SELECT avg(seconds) FROM jobs WHERE kind = 'replicates' AND run_id = {run}"
        shared_block = sql.value(cluster.database, blocks_of.format(**together))
    assert answer(alone) == answer(together)
    heading()
    faster("10,000 refits, two workers", two, "one worker", one, 1.7)
    blocks = [seconds for kind, seconds in jobs if kind == "replicates"]
    rest = sum(seconds for kind, seconds in jobs if kind != "replicates")
    print(
        f"\n{len(blocks)} blocks of {statistics.mean(blocks):.2f} s ({shared_block:.2f} s with two "
        f"workers); other jobs {rest:.2f} s; "
        f"outside jobs {one - sum(blocks) - rest:.1f} s. Claiming, committing and sending cost "
        f"{1000 * overhead:.0f} ms a job."
    )


def _overhead(cluster, spec):
    """The time between one busy worker's jobs."""
    run = queue(cluster.database, spec, total={"replicates": 1_000_000})
    done = f"SELECT count(*), sum(seconds) FROM jobs WHERE run_id = {run} AND status = 'succeeded'"
    before = eventually(
        lambda: next((row for row in cluster.rows(done) if row[0] > 10), None), "jobs"
    )
    seconds, _ = timed(lambda: eventually(lambda: cluster.rows(done)[0][0] >= 110, "more jobs"))
    after = cluster.rows(done)[0]
    cluster("cancel", run)
    return (seconds - (after[1] - before[1])) / (after[0] - before[0])
