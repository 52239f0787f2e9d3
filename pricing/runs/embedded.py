"""Executing a run with no broker, on this machine's cores."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

from pricing.cores import prepare_for_jobs, usable_cores
from pricing.logs import configure_logging
from pricing.ratemaking.experience.experience import Experience
from pricing.runs import jobs
from pricing.runs.execution import Executor
from pricing.runs.lifecycle import INTERRUPTED, end_run, lock_run, require_this_version
from pricing.settings import Settings
from pricing.store.database import UNAVAILABLE, Database, LastingFault, clock, describe
from pricing.store.runs import progress
from pricing.store.services import this_process
from pricing.store.tables.runs import ACTIVE, RunRow

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
else:
    from multiprocessing.connection import Connection

Watcher = Callable[[dict[str, int]], None]

_MOST_PROCESSES = 8
_POLL_SECONDS = 0.25

_executor: Executor


def execute_embedded(
    database: Database,
    run_id: int,
    experience: Experience | None = None,
    watch: Watcher | None = None,
) -> None:
    """Execute the run to its end, unless another process is doing so.

    `experience` spares reading back a portfolio that is still in memory.
    """
    settings = database.settings
    with database.writing() as session:
        run = lock_run(session, settings, run_id)
        if run.status not in ACTIVE or run.executor not in (None, this_process()):
            return
        require_this_version(run)
        run.executor, run.lease_until = this_process(), clock(session) + settings.lease_seconds
    try:
        while not _drive(database, run_id, experience, watch):
            with database.writing() as session:
                jobs.recover(session, settings, lock_run(session, settings, run_id), all_lost=True)
    except BaseException as error:
        reason = (
            f"{INTERRUPTED} ({describe(error)})" if isinstance(error, Exception) else INTERRUPTED
        )
        with suppress(*UNAVAILABLE, LastingFault), database.writing() as session:
            if (run := lock_run(session, settings, run_id)).executor == this_process():
                end_run(session, settings, run, "failed", reason)
        raise


def _drive(
    database: Database, run_id: int, experience: Experience | None, watch: Watcher | None
) -> bool:
    """Feed a pool until the run ends. False if a process of the pool was killed or froze."""
    # A fork is quick and shares the portfolio's memory, but is safe only with no other thread.
    forks = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
    size = min(usable_cores(), _MOST_PROCESSES)
    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    inherited_end, inherited = (held_end, experience) if forks else (None, None)
    setup = (database.settings, lifeline, inherited_end, inherited)
    pool = ProcessPoolExecutor(size, context, _start_process, setup)
    pending: dict[Future[None], int] = {}
    keeper = _Keeper(database, run_id)
    try:
        while (ready := keeper.ready(watch)) is not None:
            if forks and threading.active_count() == 1:
                database.close()
            for job_id in [job for job in ready if job not in pending.values()]:
                pending[pool.submit(_execute, job_id)] = job_id
            if not pending:
                time.sleep(_POLL_SECONDS)
            for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                del pending[future]
                with suppress(*UNAVAILABLE):
                    future.result()
    except BrokenProcessPool:
        return False
    finally:
        # Even a process that is frozen, or deep in a cancelled job, ends now.
        # Before Python 3.14, a pool has no public way to end its own processes and no others.
        for process in list(pool._processes.values()):
            process.kill()
        held_end.close()
        pool.shutdown(cancel_futures=True)
    return True


class _Keeper:
    """Keeps the run's lease, and says what is ready."""

    def __init__(self, database: Database, run_id: int) -> None:
        self.database, self.run_id = database, run_id
        self.renewed = time.monotonic()

    def ready(self, watch: Watcher | None) -> list[int] | None:
        """None once the run has ended or is no longer this process's."""
        settings, silence = self.database.settings, time.monotonic() - self.renewed
        try:
            if silence > settings.sweep_seconds:
                self._renew()
            with self.database.reading() as session:
                if watch:
                    watch(progress(session, self.run_id))
                if session.get_one(RunRow, self.run_id).executor != this_process():
                    return None
                return jobs.ready_jobs(session, self.run_id)
        except UNAVAILABLE:
            if silence > 2 * settings.lease_seconds:
                raise
            return []

    def _renew(self) -> None:
        settings, lost = self.database.settings, 0
        with self.database.writing() as session:
            run = lock_run(session, settings, self.run_id)
            if run.executor == this_process():
                run.lease_until = clock(session) + settings.lease_seconds
                lost = jobs.recover(session, settings, run)
        self.renewed = time.monotonic()
        if lost:
            raise BrokenProcessPool


def _start_process(
    settings: Settings,
    lifeline: Connection,
    held_end: Connection | None,
    experience: Experience | None,
) -> None:
    global _executor
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if held_end is not None:
        held_end.close()
    threading.Thread(target=_die_with_parent, args=(lifeline,), daemon=True).start()
    configure_logging(service=False)
    prepare_for_jobs()
    _executor = Executor(Database(settings), experience)


def _die_with_parent(lifeline: Connection) -> None:
    """The pipe closes when the parent is done or dead, however it died."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)


def _execute(job_id: int) -> None:
    _executor.execute(job_id)
