"""What a worker's processes do. They may be spawned, so nothing here is inherited."""

import logging
import os
import signal
import socket
from functools import cache

from celery import shared_task, signals
from celery.loaders.app import AppLoader

from pricing.cores import prepare_for_jobs
from pricing.dispatch.broker import MONITOR, PROBE, TASK, Broker
from pricing.governance.monitoring.queue import execute_monitoring
from pricing.logs import configure_logging
from pricing.runs import jobs
from pricing.runs.execution import Executor
from pricing.settings import Settings
from pricing.store.database import UNAVAILABLE, Database, LastingFault, describe
from pricing.store.services import withdraw

log = logging.getLogger(__name__)

# With a receiver for this signal, Celery leaves logging as it is.
signals.setup_logging.connect(lambda **_: None, weak=False)


class Loader(AppLoader):  # type: ignore[misc]
    """A spawned process imports this module to find its loader, and so registers the tasks.

    Celery's `imports` setting would search the user's folder first.
    """

    def on_worker_process_init(self) -> None:
        prepare_process()


def prepare_process() -> None:
    """Make this process one that executes jobs."""
    # A supervisor may signal the whole process group; the parent alone should act on that.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, signal.SIG_IGN)
    configure_logging(service=True)
    prepare_for_jobs()


@shared_task(name=TASK)  # type: ignore[untyped-decorator]
def execute_job(job_id: int) -> None:
    """A message stands for one ready job, and buys the turn of whichever most deserves it."""
    try:
        broker().send(executor().execute_next())
    except UNAVAILABLE as error:
        log.warning("job=%d is left to the sweep: %s", job_id, describe(error))
    except LastingFault as error:
        log.error("job=%d cannot be executed: %s", job_id, error)
        jobs.fail_unclaimed(executor().database, job_id, f"the database failed: {error}")


@shared_task(name=MONITOR)  # type: ignore[untyped-decorator]
def monitor(monitoring_id: int) -> None:
    """Do a monitoring that a schedule queued."""
    try:
        execute_monitoring(executor().database, monitoring_id)
    except (*UNAVAILABLE, LastingFault) as error:
        log.warning("monitoring=%d is left to the scheduler: %s", monitoring_id, describe(error))


@shared_task(name=PROBE)  # type: ignore[untyped-decorator]
def probe(token: str) -> None:
    """Do for `doctor` what every job does: load the code, and write to the database."""
    problem = None
    try:
        withdraw(executor().database, "probe")
    except (*UNAVAILABLE, LastingFault) as error:
        problem = describe(error)
    broker().answer(token, {"worker": f"{socket.gethostname()}:{os.getppid()}", "problem": problem})


@cache
def executor() -> Executor:
    """Made once in each process, since connections do not survive a fork."""
    return Executor(Database(Settings.from_environment()))


@cache
def broker() -> Broker:
    """Made once in each process, since connections do not survive a fork."""
    return Broker(Settings.from_environment().broker_url)
