"""Sending job ids through Redis."""

import logging
from collections.abc import Sequence

import redis
from celery import Celery
from kombu.exceptions import KombuError

from pricing.errors import InputError
from pricing.store.database import describe
from pricing.version import __version__

log = logging.getLogger(__name__)

TASK = "pricing.execute_job"
# A queue for each version keeps a worker from taking the jobs of another.
QUEUE = f"pricing-{__version__}"

_TIMEOUT_SECONDS = 5


class Broker:
    """A message that cannot be sent is only logged: the sweep sends it again."""

    def __init__(self, url: str | None) -> None:
        if url is None:
            raise InputError("this needs a broker; set PRICING_BROKER_URL to a Redis URL")
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
        try:
            self._redis = redis.Redis.from_url(url, **timeouts)
        except ValueError:
            raise InputError("PRICING_BROKER_URL is not a Redis URL") from None
        self.app = Celery("pricing", broker=url)
        self.app.conf.update(
            task_default_queue=QUEUE,
            task_ignore_result=True,
            # With one message reserved a process, a long job never has others stuck behind it.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            task_publish_retry=False,
            broker_transport_options=timeouts | {"max_retries": 0},
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_proc_alive_timeout=60,
        )

    def send(self, job_ids: Sequence[int]) -> None:
        """Offer jobs to the workers."""
        try:
            for job_id in job_ids:
                self.app.send_task(TASK, (job_id,))
        except (KombuError, redis.RedisError, OSError) as error:
            log.warning(
                "The broker is out of reach (%s). Workers will find the jobs when it is back.",
                describe(error),
            )

    def backlog(self) -> int:
        """How many messages wait. Raises `redis.RedisError` if the broker is out of reach."""
        return int(self._redis.llen(QUEUE))
