"""Serving the app."""

import logging
import socket

import uvicorn
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from pricing.errors import InputError
from pricing.governance.access.tokens import first_user
from pricing.store.database import Database
from pricing.web.app import create_app

log = logging.getLogger(__name__)


def run_server(database: Database, host: str, port: int) -> None:
    """Serve until SIGTERM or an interrupt."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None
    with database.reading() as session:
        if first_user(session) is None:
            log.warning(
                "Nobody can sign in until you run `pricing user add NAME --password-stdin`."
            )
    app = _ProxyWarning(create_app(database))
    uvicorn.run(app, host=host, port=port, log_config=None, server_header=False)


class _ProxyWarning:
    """Says once that a proxy is not trusted, since nothing else would show it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app, self.warned = app, False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not self.warned and scope["type"] == "http" and scope.get("client"):
            # From a trusted proxy, uvicorn has already taken the client out of this header.
            forwarded = ",".join(Headers(scope=scope).getlist("x-forwarded-for"))
            if forwarded and scope["client"][0] not in forwarded:
                self.warned = True
                log.warning(
                    "A request was forwarded by %s. If that is your proxy, add it to "
                    "FORWARDED_ALLOW_IPS, or cookies are not secure and all clients count as one.",
                    scope["client"][0],
                )
        await self.app(scope, receive, send)
