"""The settings, which all come from the environment."""

import os
import re
from dataclasses import dataclass, field

from pricing.errors import InputError

# Only what both Celery and the Redis client understand.
_REDIS_URL = re.compile(
    r"redis(s)?://([^/?#]*@)?(\[[\da-fA-F:]+\]|[\w.-]+)(:\d{1,5})?(/\d*)?(?(1)([?&]ssl_\w+=[^&]*)*)"
)


@dataclass(frozen=True)
class Settings:
    """Those that can hold a secret are left out of the repr."""

    database_url: str = field(default="sqlite:///pricing.db", repr=False)
    broker_url: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    webhook_url: str | None = field(default=None, repr=False)
    lease_seconds: float = 30.0
    max_attempts: int = 5
    upload_megabytes: float = 200.0
    session_hours: float = 8.0

    @classmethod
    def from_environment(cls) -> "Settings":
        """An empty variable counts as unset."""
        settings = cls(
            _text("DATABASE_URL") or cls.database_url,
            _text("BROKER_URL"),
            _text("TOKEN"),
            _text("WEBHOOK_URL"),
            _number("LEASE_SECONDS", cls.lease_seconds, 1, 86_400),
            int(_number("MAX_ATTEMPTS", cls.max_attempts, 1, 1000)),
            _number("UPLOAD_MEGABYTES", cls.upload_megabytes, 0.001, 450),
            _number("SESSION_HOURS", cls.session_hours, 0.0001, 720),
        )
        if settings.broker_url and not _REDIS_URL.fullmatch(settings.broker_url):
            raise InputError(
                "PRICING_BROKER_URL must be like redis://:PASSWORD@HOST:PORT/NUMBER, with any "
                "/ # ? in the password percent-encoded, and no options but ssl_ ones for rediss://"
            )
        if not (settings.webhook_url or "http://").startswith(("http://", "https://")):
            raise InputError("PRICING_WEBHOOK_URL must begin with http:// or https://")
        return settings

    @property
    def sweep_seconds(self) -> float:
        """How often a service looks for lost work and shows that it is alive."""
        return min(10.0, self.lease_seconds / 3)


def _text(name: str) -> str | None:
    return os.environ.get(f"PRICING_{name}", "").strip() or None


def _number(name: str, default: float, least: float, most: float) -> float:
    try:
        value = float(_text(name) or default)
    except ValueError:
        value = float("nan")
    if not least <= value <= most:
        raise InputError(f"PRICING_{name} must be a number from {least:g} to {most:g}")
    return value
