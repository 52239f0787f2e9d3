"""Covers as separate jobs, on real workers."""

from tests.support import covers
from tests.support.portfolios import answer, queue, stored_run
from tests.system.test_workers import finished


def test_workers_share_the_covers_and_find_what_one_process_does(cluster, database, tmp_path):
    spec_file = covers.write_spec(tmp_path)
    cluster.workers(concurrency=2, lease_seconds=600)
    run = queue(cluster.database, spec_file)
    cluster("wait", run)
    found, alone = finished(cluster, run), stored_run(database, spec_file)
    assert answer(found) == answer(alone)
    assert [*map(answer, found["covers"].values())] == [*map(answer, alone["covers"].values())]
    fits = cluster.rows("SELECT name FROM jobs WHERE kind = 'fit' AND name LIKE '%/frequency'")
    assert sorted(fits) == [(f"{name}/frequency",) for name in sorted(covers.NAMES)]
