"""Getting a stored run executed: by workers if there is a broker, and otherwise here."""

from functools import cache
from typing import TYPE_CHECKING

from pricing.ratemaking.experience.experience import Experience
from pricing.runs.embedded import Watcher, execute_embedded
from pricing.runs.jobs import take_unsent
from pricing.runs.lifecycle import lock_run
from pricing.runs.webhook import deliver_notifications
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.services import live_services

if TYPE_CHECKING:
    from pricing.dispatch.broker import Broker


def send_run(database: Database, run_id: int) -> None:
    """Offer a run's ready jobs to the workers, if there is a broker."""
    if database.settings.broker_url:
        with database.writing() as session:
            lock_run(session, database.settings, run_id)
            ready = take_unsent(session, run_id)
        _broker(database.settings.broker_url).send(ready)


def execute_here(
    database: Database,
    run_id: int,
    experience: Experience | None = None,
    watch: Watcher | None = None,
) -> None:
    """Execute a run in this process, unless there is a broker or workers have taken it up."""
    if database.settings.broker_url:
        return
    with database.reading() as session:
        run = find_run(session, run_id)
        if run.status == "running" and live_services(session, "worker", run.package_version):
            return
    try:
        execute_embedded(database, run_id, experience, watch)
    finally:
        deliver_notifications(database)


def send_monitorings(database: Database) -> None:
    """Offer the queued ones to the workers, or with no broker do them here."""
    from pricing.governance.monitoring import queue

    settings = database.settings
    waiting = queue.take_unsent(database, settings.lease_seconds if settings.broker_url else 0)
    if settings.broker_url and waiting:
        from pricing.dispatch.broker import MONITOR

        _broker(settings.broker_url).send(waiting, MONITOR)
    for monitoring_id in () if settings.broker_url else waiting:
        queue.execute_monitoring(database, monitoring_id)


@cache
def _broker(url: str) -> "Broker":
    from pricing.dispatch.broker import Broker

    return Broker(url)
