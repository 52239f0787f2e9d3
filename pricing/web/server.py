"""Serving the app."""

import logging
import socket

import uvicorn

from pricing.errors import InputError
from pricing.governance.tokens import first_user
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
    uvicorn.run(create_app(database), host=host, port=port, log_config=None, server_header=False)
