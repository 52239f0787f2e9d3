"""Database and broker URLs."""

import re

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
