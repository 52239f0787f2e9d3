"""Telling another system that a run has ended: at least once, and never holding a run up."""

import json
import logging
from base64 import b64encode
from typing import Any
from urllib.parse import unquote, urlsplit

from sqlalchemy import select, update

from pricing.records import Document
from pricing.store.database import Database, clock, read_clock
from pricing.store.tables.operations import NotificationRow

log = logging.getLogger(__name__)

_ATTEMPTS = 12
_TIMEOUT_SECONDS = 5


def deliver_notifications(database: Database) -> None:
    """Post what is due, and stop at the first failure."""
    url = database.settings.webhook_url
    while url and (notification := _take_next(database)):
        if problem := _post(url, notification.payload | {"notification": notification.id}):
            # Many webhook URLs are themselves the secret, so the address is never logged.
            log.warning("run=%s webhook not delivered: %s", notification.payload["run"], problem)
            return
        with database.writing() as session:
            sent = update(NotificationRow).filter_by(id=notification.id)
            session.execute(sent.values(delivered=True))


def _take_next(database: Database) -> NotificationRow | None:
    with database.writing() as session:
        due = select(NotificationRow).filter_by(delivered=False).order_by(NotificationRow.id)
        due = due.where(NotificationRow.attempts < _ATTEMPTS)
        due = due.where(NotificationRow.not_before <= clock(session))
        notification = session.scalar(due.limit(1).with_for_update(skip_locked=True))
        if notification:
            notification.attempts += 1
            pause = 2 * _TIMEOUT_SECONDS * 2**notification.attempts
            notification.not_before = read_clock(session) + pause
        return notification


def _post(url: str, payload: Document) -> str | None:
    """What went wrong, if anything. A redirect is not followed."""
    from http.client import HTTPException
    from urllib import request
    from urllib.error import HTTPError

    class Unredirected(request.HTTPRedirectHandler):
        def redirect_request(self, *_: Any, **__: Any) -> None:
            return None

    try:
        parts, headers = urlsplit(url), {"Content-Type": "application/json"}
        credentials, _, host = parts.netloc.rpartition("@")
        if credentials:
            headers["Authorization"] = f"Basic {b64encode(unquote(credentials).encode()).decode()}"
        address = parts._replace(netloc=host).geturl()
        message = request.Request(address, json.dumps(payload).encode(), headers)
        request.build_opener(Unredirected).open(message, timeout=_TIMEOUT_SECONDS).close()
    except HTTPError as error:
        return f"status {error.code}"
    except (OSError, ValueError, HTTPException) as error:
        return type(getattr(error, "reason", error)).__name__
    return None
