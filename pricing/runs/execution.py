"""Executing one job, the same way in a worker and in the calling process."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from pricing.errors import PricingError
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.steps import AnyStep, Outputs
from pricing.runs import jobs
from pricing.runs.inputs import JobInputs
from pricing.runs.queueing import jobs_in_turn
from pricing.store.database import UNAVAILABLE, Database, LastingFault, describe

log = logging.getLogger(__name__)

Returned = TypeVar("Returned")


def perform(step: AnyStep, experience: Experience, inputs: Outputs) -> object:
    """The work of a job, apart from its bookkeeping."""
    return step.run(experience, inputs)


class Executor:
    """Executes jobs one after another."""

    def __init__(self, database: Database, only: Experience | None = None) -> None:
        """`only` is the experience of the one run whose jobs this will be given."""
        self.database, self._inputs = database, JobInputs(only)

    def execute(self, job_id: int) -> list[int]:
        """Do the job if it can be claimed, and give the jobs that this made ready."""
        attempt = self._patiently(lambda: jobs.claim(self.database, job_id))
        return self._attempt(attempt) if attempt else []

    def execute_next(self) -> list[int]:
        """The same, for the job whose turn it is among those that were offered to workers."""
        attempt = self._patiently(self._claim_next)
        return self._attempt(attempt) if attempt else []

    def _claim_next(self) -> jobs.Attempt | None:
        with self.database.reading() as session:
            waiting = jobs_in_turn(session)
        return next(filter(None, (jobs.claim(self.database, job_id) for job_id in waiting)), None)

    def _attempt(self, attempt: jobs.Attempt) -> list[int]:
        log.info("%s started", attempt)
        started = time.perf_counter()
        try:
            with self._heartbeat(attempt):
                output = perform(
                    attempt.step,
                    *self._patiently(lambda: self._inputs.load(self.database, attempt)),
                )
                seconds = time.perf_counter() - started
                ready = self._patiently(
                    lambda: jobs.finish(self.database, attempt, output, seconds)
                )
        except PricingError as error:
            self._abandon(attempt, str(error), passing=False)
        except LastingFault as error:
            self._abandon(attempt, f"the database failed: {error}", passing=False)
        except (*UNAVAILABLE, OSError, MemoryError) as error:
            self._abandon(attempt, describe(error), passing=True)
        except Exception as error:
            log.exception("%s met an unexpected error", attempt)
            reason = f"unexpected {type(error).__name__} in '{attempt.step}': {describe(error)}"
            self._abandon(attempt, reason, passing=False)
        else:
            outcome = "was taken away; result dropped" if ready is None else "succeeded"
            log.info("%s %s after %.2f s", attempt, outcome, seconds)
            return ready or []
        return []

    def _abandon(self, attempt: jobs.Attempt, reason: str, passing: bool) -> None:
        log.info("%s %s: %s", attempt, "met a passing fault" if passing else "failed", reason)
        self._patiently(lambda: jobs.abandon(self.database, attempt, reason, passing))

    def _patiently(self, action: Callable[[], Returned]) -> Returned:
        """Wait up to one lease for a database that is restarting."""
        deadline, pause = time.monotonic() + self.database.settings.lease_seconds, 0.1
        while True:
            try:
                return action()
            except UNAVAILABLE:
                if time.monotonic() > deadline:
                    raise
                time.sleep(pause)
                pause = min(2 * pause, 2)

    @contextmanager
    def _heartbeat(self, attempt: jobs.Attempt) -> Iterator[None]:
        stopped = threading.Event()

        def beat() -> None:
            while not stopped.wait(self.database.settings.lease_seconds / 4):
                with suppress(*UNAVAILABLE, LastingFault):
                    jobs.renew(self.database, attempt)

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            stopped.set()
