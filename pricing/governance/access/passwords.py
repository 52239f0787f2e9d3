"""Passwords, hashed with Argon2."""

from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from pricing.errors import InputError

_SHORTEST, _LONGEST = 12, 1024


def hash_password(password: str) -> str:
    """The hash to store."""
    if not _SHORTEST <= len(password) <= _LONGEST:
        raise InputError(f"a password has {_SHORTEST} to {_LONGEST} characters")
    return PasswordHasher().hash(password.encode(errors="replace"))


def password_matches(password: str, stored: str | None) -> bool:
    """It takes as long with no hash as with one, so timing does not tell who exists."""
    try:
        PasswordHasher().verify(stored or _decoy(), password.encode(errors="replace"))
    except (VerificationError, InvalidHashError):
        return False
    return stored is not None


@cache
def _decoy() -> str:
    return PasswordHasher().hash("")
