"""Database and broker URLs."""

import re
from typing import TYPE_CHECKING

from pricing.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import URL

_CREDENTIALS = re.compile(r"(://[^:/\s]*):\S*@")
_SECRET_OPTION = re.compile(
    r"(?i)([?&][^=&\s]*(?:pass|pwd|secret|token|key|odbc_connect)\w*=)[^&\s]*"
)


def with_driver(url: str) -> str:
    """Send a plain PostgreSQL URL to psycopg 3."""
    return re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", url)


def without_password(url: str) -> str:
    """One URL, in which even a space may belong to the password."""
    return hide_passwords(re.sub(r"(?s)(://[^:/]*):.*@", r"\1:***@", url))


def hide_passwords(text: str) -> str:
    """The text with the password of every URL in it starred out."""
    return _SECRET_OPTION.sub(r"\1***", _CREDENTIALS.sub(r"\1:***@", text))


def refuse_bare_at(url: "URL", label: str) -> None:
    """An @ in a password would make its rest the host, or the database, which errors show."""
    if url.get_backend_name() != "sqlite" and "@" in f"{url.host}{url.database}":
        raise InputError(f"{label}: write an @ in the password as %40")
