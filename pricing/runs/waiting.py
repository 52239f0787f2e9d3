"""Waiting for workers to end a run."""

import logging
import time
from collections.abc import Callable

from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.store.database import UNAVAILABLE, Database, describe
from pricing.store.runs import find_run, progress
from pricing.store.services import live_services
from pricing.store.tables.runs import ACTIVE

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 1.0
_LONGEST_OUTAGE = 600


def wait_for_run(
    database: Database, run_id: int, timeout: float | None, watch: Callable[[dict[str, int]], None]
) -> None:
    """Return when the run has ended or the time is up. Each new trouble is logged once."""
    started = answered = time.monotonic()
    last_trouble = None
    while True:
        trouble = None
        try:
            with database.reading() as session:
                run = find_run(session, run_id)
                watch(progress(session, run_id))
                if run.status not in ACTIVE:
                    return
                if not run.executor and not live_services(session, "worker", run.package_version):
                    trouble = (
                        f"No worker is listening for {run.label}. It goes on when one of version "
                        f"{run.package_version} starts: `pricing worker`."
                    )
            if run.executor:
                fail_abandoned_runs(database)
            answered = time.monotonic()
        except UNAVAILABLE as error:
            if time.monotonic() - answered > _LONGEST_OUTAGE:
                raise
            trouble = f"Waiting for the database: {describe(error)}"
        if trouble and trouble != last_trouble:
            log.warning(trouble)
        last_trouble, waited = trouble, time.monotonic() - started
        if timeout is not None and waited >= timeout:
            return
        time.sleep(min(0.1 + waited / 30, _LONGEST_PAUSE))
