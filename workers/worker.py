"""The Celery worker: a pool that executes jobs, and a thread that sweeps for lost ones."""

import logging
import os
import signal
import threading
from contextlib import suppress
from typing import Any

import redis
from celery import signals

from pricing.dispatch.broker import HOST_QUEUE, QUEUE, Broker
from pricing.errors import PricingError
from pricing.runs.sweep import sweep
from pricing.runs.webhook import deliver_notifications
from pricing.store import services
from pricing.store.database import UNAVAILABLE, Database, LastingFault, describe
from workers.spare import Spare
from workers.tasks import Loader

log = logging.getLogger(__name__)

# While messages wait, an unstarted job is most likely among them.
_PATIENCE_WITH_BACKLOG = 300.0


def run_worker(database: Database, concurrency: int) -> None:
    """Work until SIGTERM, then finish the jobs in hand."""
    database.close()
    broker = Broker(database.settings.broker_url, Loader)
    broker.app.set_current()
    sweeper = _Sweeper(database)
    signals.worker_ready.connect(lambda **_: sweeper.start(), weak=False)
    worker = broker.app.Worker(
        concurrency=concurrency,
        queues=[QUEUE, HOST_QUEUE],
        hostname=f"pricing-{os.getpid()}@%h",
        quiet=True,
        redirect_stdouts=False,
        # We use none of these, and with them a worker can stay deaf after Redis restarts.
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    log.info("worker starting with %d processes on the queue %s", concurrency, QUEUE)
    try:
        worker.start()
    finally:
        sweeper.stop()
    if sweeper.fault:
        raise sweeper.fault
    if worker.exitcode:
        raise PricingError("the worker stopped on an error")


class _Sweeper(threading.Thread):
    def __init__(self, database: Database) -> None:
        super().__init__(daemon=True)
        self.database, self.broker = database, Broker(database.settings.broker_url)
        self.stopped, self.busy, self.process_id = threading.Event(), threading.Lock(), os.getpid()
        self.spare = Spare()
        self.fault: LastingFault | None = None
        if hasattr(os, "register_at_fork"):
            # The pool forks to replace a dead process, which must inherit no open transaction.
            release: Any = self.busy.release
            os.register_at_fork(
                before=self.busy.acquire, after_in_parent=release, after_in_child=release
            )

    def run(self) -> None:
        first = True
        while first or not self.stopped.wait(self.database.settings.sweep_seconds):
            with self.busy:
                try:
                    self._sweep(first)
                except (*UNAVAILABLE, redis.RedisError) as error:
                    log.warning("the sweep will try again: %s", describe(error))
                except LastingFault as error:
                    self.fault = error
                    self.stopped.set()
                    signal.raise_signal(signal.SIGTERM)
                except Exception:
                    log.exception("the sweep met an unexpected error")
                self.database.close()
            first = False

    def stop(self) -> None:
        self.stopped.set()
        if os.getpid() == self.process_id:
            with self.busy, suppress(*UNAVAILABLE, LastingFault):
                self.spare.stop()
                services.withdraw(self.database, "worker")
            log.info("worker stopped")

    def _sweep(self, first: bool) -> None:
        idle_patience = 0 if first else self.database.settings.sweep_seconds
        patience = _PATIENCE_WITH_BACKLOG if self.broker.backlog() else idle_patience
        services.announce(self.database, "worker")
        self.spare.start_if_needed(self.database)
        self.broker.send(sweep(self.database, patience))
        deliver_notifications(self.database)
