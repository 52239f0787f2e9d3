"""The web service in a process of its own, and a browser for it."""

import shutil
from contextlib import suppress

import httpx

from tests.support.servers import eventually, free_port

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def launch_chromium(playwright):
    return playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)


def serve(commands):
    """The address of a service that is ready."""
    port = free_port()
    commands.start("serve", "--port", port)

    def ready():
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).is_success
        return False

    eventually(ready, "the web service")
    return f"http://127.0.0.1:{port}"
