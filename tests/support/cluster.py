"""Real workers on a real database and broker, with ways to hurt them."""

import os
import signal
from contextlib import suppress

from pricing.settings import Settings
from pricing.store.database import UNAVAILABLE
from pricing.store.schema import open_database
from tests.support import sql
from tests.support.commands import Commands
from tests.support.servers import eventually

# Refitting makes jobs long enough to be caught in the middle.
SLOW_TOTAL = 'method = "parametric"\nrefit = true\nreplicates = 750'
# Short jobs, but more of them than any test waits for.
ENDLESS = {"method": "parametric", "refit": True, "replicates": 100_000}


class Cluster(Commands):
    def __init__(self, folder, database_url, redis, lease_seconds=3, **settings):
        super().__init__(
            folder,
            database_url=database_url,
            broker_url=redis.url,
            lease_seconds=lease_seconds,
            **settings,
        )
        self.database = open_database(Settings(database_url))

    def __exit__(self, *details):
        super().__exit__(*details)
        self.database.close()

    def workers(self, count=1, concurrency=1, **options):
        """Start workers, and wait until they listen."""
        started = [
            self.start("worker", "--concurrency", concurrency, **options) for _ in range(count)
        ]
        for worker in started:
            listening = f"SELECT 1 FROM services WHERE process LIKE '%:{worker.pid}'"
            eventually(lambda query=listening: self.rows(query), "a worker")
        return started

    def rows(self, query):
        with suppress(*UNAVAILABLE):
            return sql.rows(self.database, query)
        return []

    def freeze_a_job(self):
        """Stop a process in the middle of a job. Gives the job's id and the process's."""
        workers = [process.pid for process in self.started]
        return eventually(
            lambda: self.try_freezing("kind = 'replicates'", workers), "a job in progress"
        )

    def try_freezing(self, condition, workers):
        """The same, or None if no process of these workers has such a job now."""
        running = f"SELECT id, worker FROM jobs WHERE status = 'running' AND {condition}"
        for job, worker in self.rows(running):
            process = int(worker.rpartition(":")[2])
            with suppress(ProcessLookupError):
                if os.getpgid(process) in workers:
                    os.kill(process, signal.SIGSTOP)
                    if (job, worker) in self.rows(running):
                        return job, process
                    os.kill(process, signal.SIGCONT)
        return None
