"""Sending job ids through Redis."""

import json
import logging
import os
import secrets
import socket
import ssl
import time
from collections.abc import Sequence
from typing import TypedDict, cast

import redis
from celery import Celery
from kombu.exceptions import KombuError

from pricing.dispatch.tls import split_tls
from pricing.errors import InputError, PricingError
from pricing.store.database import describe
from pricing.version import __version__

log = logging.getLogger(__name__)

TASK, MONITOR, PROBE = "pricing.execute_job", "pricing.monitor", "pricing.probe"
# A queue for each version keeps a worker from taking the jobs of another.
QUEUE = f"pricing-{__version__}"
# Only for probes, so that a container's health check reaches its own worker.
HOST_QUEUE = f"{QUEUE}@{socket.gethostname()}"

_TIMEOUT_SECONDS = 5
_ANSWER_KEPT_SECONDS = 60


class ProbeAnswer(TypedDict):
    """Which worker did a trial job, and what went wrong, if anything."""

    worker: str
    problem: str | None


class Broker:
    """A message that cannot be sent is only logged: the sweep sends it again."""

    def __init__(self, url: str | None, loader: type | None = None) -> None:
        if url is None:
            raise InputError("this needs a broker; set PRICING_BROKER_URL to a Redis URL")
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
        address, tls = split_tls(url)
        try:
            self._redis = redis.Redis.from_url(address, **timeouts, **tls)
        except ValueError:
            raise InputError("PRICING_BROKER_URL is not a Redis URL") from None
        # These are meant for some other application, and Celery would prefer them to our settings.
        for name in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[name]
        self.app = Celery("pricing", broker=address, loader=loader, fixups=[], set_as_current=False)
        self.app.conf.update(
            broker_use_ssl=tls or None,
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

    def send(self, job_ids: Sequence[int], task: str = TASK) -> None:
        """Offer jobs to the workers, or with the task MONITOR monitorings."""
        try:
            for job_id in job_ids:
                self.app.send_task(task, (job_id,))
        except (KombuError, redis.RedisError, OSError) as error:
            log.warning(
                "The broker is out of reach (%s). Workers will find the jobs when it is back.",
                describe(error),
            )

    def backlog(self) -> int:
        """How many messages wait. Raises `redis.RedisError` if the broker is out of reach."""
        return int(self._redis.llen(QUEUE))

    def require_admission(self) -> None:
        """Raise if waiting cannot help: the password, certificate or database number is wrong."""
        try:
            self.backlog()
        except redis.RedisError as error:
            refused = isinstance(error, redis.AuthenticationError | redis.ResponseError)
            if refused or isinstance(error.__context__, ssl.SSLCertVerificationError):
                reason = f"the broker (PRICING_BROKER_URL) cannot be used: {describe(error)}"
                raise PricingError(reason) from None

    def probe(self, queue: str, seconds: float) -> ProbeAnswer | None:
        """Send a job that only answers, and give its answer if that comes in time."""
        token, deadline = f"pricing-probe-{secrets.token_hex(8)}", time.monotonic() + seconds
        self.app.send_task(PROBE, (token,), queue=queue)
        while time.monotonic() < deadline:
            if found := self._redis.blpop([token], 1):
                return cast(ProbeAnswer, json.loads(found[1]))
        return None

    def answer(self, token: str, answer: ProbeAnswer) -> None:
        """Reply to a probe."""
        self._redis.rpush(token, json.dumps(answer))
        self._redis.expire(token, _ANSWER_KEPT_SECONDS)
