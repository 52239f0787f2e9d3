"""Waiting for workers to end a run."""

import logging
import time
from collections.abc import Callable

from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.queueing import waiting_reason
from pricing.store.database import UNAVAILABLE, Database, describe
from pricing.store.runs import find_run, progress
from pricing.store.tables.runs import ACTIVE

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 1.0
_LONGEST_OUTAGE = 600
# A shorter wait is not worth a message.
_NOTICEABLE_SECONDS = 2.0


def wait_for_run(
    database: Database, run_id: int, timeout: float | None, watch: Callable[[dict[str, int]], None]
) -> None:
    """Return when the run has ended or the time is up. Each reason to wait is logged once."""
    started = answered = moving = time.monotonic()
    told: set[str] = set()
    while True:
        try:
            with database.reading() as session:
                run = find_run(session, run_id)
                watch(progress(session, run_id))
                if run.status not in ACTIVE:
                    return
                trouble = waiting_reason(session, database.settings, run)
            if run.executor:
                fail_abandoned_runs(database)
            answered = time.monotonic()
        except UNAVAILABLE as error:
            if time.monotonic() - answered > _LONGEST_OUTAGE:
                raise
            trouble = f"Waiting for the database: {describe(error)}"
        moment = time.monotonic()
        late = timeout is not None and moment - started >= timeout
        if trouble is None:
            moving = moment
        elif trouble not in told and (late or moment - moving > _NOTICEABLE_SECONDS):
            log.warning(trouble)
            told.add(trouble)
        if late:
            return
        time.sleep(min(0.1 + (moment - started) / 30, _LONGEST_PAUSE))
