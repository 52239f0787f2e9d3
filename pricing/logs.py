"""Log lines on standard error, with no passwords in them."""

import logging

from pricing.urls import hide_passwords


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return hide_passwords(super().format(record))


def configure_logging(service: bool) -> None:
    """A service logs what it does, with times; a command logs only its troubles."""
    handler = logging.StreamHandler()
    layout = "%(asctime)s %(levelname)s [%(process)d] %(message)s" if service else "%(message)s"
    handler.setFormatter(_Formatter(layout))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in ("pricing", "workers", "uvicorn"):
        logging.getLogger(name).setLevel(logging.INFO if service else logging.WARNING)
