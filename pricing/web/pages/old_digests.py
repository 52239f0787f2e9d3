"""Version 0.1.0 kept no digest of a run's classes. A large run's takes seconds to work out."""

from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime
from functools import lru_cache

from pricing.child_process import are_small, in_child_if_large
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.earlier_releases import FIRST_RELEASE
from pricing.store.database import Database
from pricing.store.results import load_digest, load_findings
from pricing.store.runs import find_run
from pricing.store.tables.runs import RunRow

_one_at_a_time = ThreadPoolExecutor(1)


def digest_under_way(database: Database, run: RunRow) -> Future[Digest] | None:
    """None for a run whose digest is quick to get. One that failed is tried again next time."""
    if run.package_version != FIRST_RELEASE or are_small(database, [run.id]):
        return None
    found = _started(database, run.id, run.finished_at)
    if found.done() and found.exception():
        _started.cache_clear()
    return found


@lru_cache(maxsize=32)
def _started(database: Database, run_id: int, _finished_at: datetime | None) -> Future[Digest]:
    return _one_at_a_time.submit(in_child_if_large, [run_id], _work_out, database, run_id)


def _work_out(database: Database, run_id: int) -> Digest:
    with database.reading() as session:
        run = find_run(session, run_id)
        return load_digest(session, run, load_findings(session, run))
