"""With no broker, the web service executes queued runs itself, small ones beside a heavy one."""

import logging
import threading
from contextlib import suppress

from pricing.dispatch.sending import execute_here, send_run
from pricing.runs.lifecycle import fail_abandoned_runs
from pricing.runs.queueing import next_for_a_lane
from pricing.runs.webhook import deliver_notifications
from pricing.store import services
from pricing.store.database import UNAVAILABLE, Database, LastingFault, describe

log = logging.getLogger(__name__)


class Background:
    """The queue is the database's, so a restart loses nothing."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._wake, self._stopped = threading.Event(), threading.Event()
        self._in_hand: set[int] = set()

    def start(self) -> None:
        """Begin, unless workers do the work."""
        if not self.database.settings.broker_url:
            threading.Thread(target=self._work, daemon=True).start()

    def stop(self) -> None:
        """Take no further run."""
        self._stopped.set()
        self._wake.set()
        with suppress(*UNAVAILABLE, LastingFault):
            services.withdraw(self.database, "web")

    def launch(self, run_id: int) -> None:
        """See to it that a queued run is executed."""
        send_run(self.database, run_id)
        self._wake.set()

    def _work(self) -> None:
        while not self._stopped.is_set():
            self._wake.clear()
            try:
                services.announce(self.database, "web")
                fail_abandoned_runs(self.database)
                self._fill_lanes()
                deliver_notifications(self.database)
            except (*UNAVAILABLE, LastingFault) as error:
                log.warning("queued runs wait for the database: %s", describe(error))
            except Exception:
                log.exception("the queue met an unexpected error")
            self._wake.wait(self.database.settings.sweep_seconds)

    def _fill_lanes(self) -> None:
        while not self._stopped.is_set():
            with self.database.reading() as session:
                run_id = next_for_a_lane(session, list(self._in_hand))
            if run_id is None:
                return
            self._in_hand.add(run_id)
            threading.Thread(target=self._execute, args=(run_id,), daemon=True).start()

    def _execute(self, run_id: int) -> None:
        try:
            execute_here(self.database, run_id)
        except Exception:
            log.exception("run=%d could not be executed", run_id)
            # It may still be queued, and must not be tried again at once.
            self._stopped.wait(self.database.settings.sweep_seconds)
        finally:
            self._in_hand.discard(run_id)
            self._wake.set()
