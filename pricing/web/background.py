"""With no broker, the web service executes queued runs itself, one at a time."""

import logging
import threading

from sqlalchemy import select

from pricing.dispatch.sending import execute_here, send_run
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.webhook import deliver_notifications
from pricing.store.database import Database
from pricing.store.tables.runs import RunRow
from pricing.version import __version__

log = logging.getLogger(__name__)


class Background:
    """The queue is the database's, so a restart loses nothing."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._wake, self._stopped = threading.Event(), threading.Event()

    def start(self) -> None:
        """Begin, unless workers do the work."""
        if not self.database.settings.broker_url:
            threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        """Take no further run."""
        self._stopped.set()
        self._wake.set()

    def launch(self, run_id: int) -> None:
        """See to it that a queued run is executed."""
        send_run(self.database, run_id)
        self._wake.set()

    def _work(self) -> None:
        queued = select(RunRow.id).filter_by(
            status="queued", executor=None, package_version=__version__
        )
        while not self._stopped.is_set():
            self._wake.clear()
            try:
                fail_abandoned_runs(self.database)
                deliver_notifications(self.database)
                with self.database.reading() as session:
                    run_id = session.scalar(queued.order_by(RunRow.id).limit(1))
                if run_id is not None:
                    execute_here(self.database, run_id)
                    continue
            except Exception:
                log.exception("a queued run could not be executed")
            self._wake.wait(self.database.settings.sweep_seconds)
