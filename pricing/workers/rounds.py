"""One round of the scheduler, whether Celery beat or the system's cron calls for it."""

from pricing.errors import ConflictError
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.webhook import deliver_notifications
from pricing.scheduling.firing import fire_due, record_differences, unfinished_firings
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.workers.dispatch import execute_here, send_run


def scheduler_round(database: Database) -> list[int]:
    """Fire what is due, and give the new runs. With no broker they are executed here."""
    fail_abandoned_runs(database)
    fired = []
    for run in fire_due(database, now()):
        fired.append(run.id)
        send_run(database, run.id)
    # This includes a run whose scheduler died before it could start it.
    for run_id in [] if database.settings.broker_url else unfinished_firings(database):
        try:
            execute_here(database, run_id)
        except ConflictError:
            continue
    record_differences(database)
    deliver_notifications(database)
    return fired
