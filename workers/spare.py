"""One process beyond the pool, for a small run that would wait behind long jobs."""

import logging
import multiprocessing
from contextlib import suppress
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import Event

from pricing.runs.jobs import ready_jobs
from pricing.runs.queueing import held_up_small_run
from pricing.store.database import UNAVAILABLE, Database, LastingFault
from workers import tasks

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 2.0


class Spare:
    """It exists only while it is needed."""

    def __init__(self) -> None:
        self._started: tuple[BaseProcess, Event] | None = None

    def start_if_needed(self, database: Database) -> None:
        """Take up one run that is held up, unless there is one in hand."""
        if self._started and self._started[0].is_alive():
            return
        with database.reading() as session:
            run_id = held_up_small_run(session, _PATIENCE_SECONDS)
        if run_id is not None:
            log.info("run=%d is small, and gets a spare process", run_id)
            context = multiprocessing.get_context("spawn")
            stopped = context.Event()
            process = context.Process(target=_execute_run, args=(run_id, stopped))
            process.start()
            self._started = process, stopped

    def stop(self) -> None:
        """Let it finish the job in hand."""
        if self._started:
            process, stopped = self._started
            stopped.set()
            process.join()


def _execute_run(run_id: int, stopped: Event) -> None:
    tasks.prepare_process()
    executor = tasks.executor()
    with suppress(*UNAVAILABLE, LastingFault):
        while not stopped.is_set():
            with executor.database.reading() as session:
                ready = ready_jobs(session, run_id)
            if not ready:
                return
            tasks.broker().send(executor.execute(ready[0]))
