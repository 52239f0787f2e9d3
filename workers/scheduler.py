"""The scheduler: Celery beat, with its schedules in the database."""

import logging
import threading
from contextlib import suppress
from typing import Any

from celery import beat

from pricing.dispatch.broker import Broker
from pricing.dispatch.rounds import scheduler_round
from pricing.store import services
from pricing.store.database import UNAVAILABLE, Database, LastingFault, describe

log = logging.getLogger(__name__)

_TICK_SECONDS = 2.0


def run_scheduler(database: Database) -> None:
    """Fire schedules until SIGTERM or an interrupt. A firing that is cut short is made again."""
    stopped = threading.Event()

    class DatabaseScheduler(beat.Scheduler):  # type: ignore[misc]
        def setup_schedule(self) -> None:
            """The schedules are read at every tick."""

        def tick(self, *_: Any, **__: Any) -> float:
            try:
                scheduler_round(database)
            except UNAVAILABLE as error:
                log.warning("the scheduler will try again: %s", describe(error))
            except LastingFault:
                raise
            except Exception:
                log.exception("the scheduler met an unexpected error")
            return _TICK_SECONDS

    def announce() -> None:
        # A thread of its own, because one import can outlast a lease.
        while not stopped.is_set():
            with suppress(*UNAVAILABLE, LastingFault):
                services.announce(database, "scheduler")
            stopped.wait(database.settings.sweep_seconds)

    service = beat.Service(
        Broker(database.settings.broker_url).app, scheduler_cls=DatabaseScheduler
    )
    announcer = threading.Thread(target=announce, daemon=True)
    announcer.start()
    log.info("scheduler started")
    try:
        service.start()
    finally:
        stopped.set()
        announcer.join()
        with suppress(*UNAVAILABLE, LastingFault):
            services.withdraw(database, "scheduler")
        log.info("scheduler stopped")
