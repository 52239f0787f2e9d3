"""One round of the scheduler, whether Celery beat or the system's cron calls for it."""

from contextlib import suppress

from pricing.dispatch.sending import execute_here, send_monitorings, send_run
from pricing.errors import ConflictError
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.webhook import deliver_notifications
from pricing.scheduling.firing import fire_due, record_differences, unfinished_firings
from pricing.store.database import Database
from pricing.store.tables.base import now


def scheduler_round(database: Database) -> list[int]:
    """Fire what is due, and give the runs. With no broker they are executed here.

    So are those that an earlier round left queued; one that it left half done is failed.
    """
    fired = [] if database.settings.broker_url else unfinished_firings(database)
    fail_abandoned_runs(database)
    for run in fire_due(database, now()):
        fired.append(run.id)
        send_run(database, run.id)
    for run_id in fired:
        # A run of another version is left to that version.
        with suppress(ConflictError):
            execute_here(database, run_id)
    send_monitorings(database)
    record_differences(database)
    deliver_notifications(database)
    return fired
