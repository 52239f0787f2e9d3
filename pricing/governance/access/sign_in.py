"""Signing in and out, with a limit on guesses."""

from datetime import timedelta

from sqlalchemy import delete, func, select

from pricing.errors import NotPermittedError, NotSignedInError
from pricing.governance.access.passwords import password_matches
from pricing.governance.access.tokens import digest, issue_token
from pricing.governance.access.users import user_named
from pricing.governance.audit.trail import record
from pricing.store.database import Database, lock
from pricing.store.tables.base import now
from pricing.store.tables.governance import SignInAttemptRow, TokenRow

_WINDOW_MINUTES = 15
_GUESSES_A_NAME, _GUESSES_AN_ADDRESS = 5, 50


class ThrottledError(NotPermittedError):
    """There were too many wrong passwords."""


def check_password(database: Database, name: str, password: str, address: str) -> str:
    """The hash that the password matched. A wrong one counts against the name and address."""
    name_hash = digest(name.lower())
    # The attempt is counted first, or many guesses at once would all get through.
    _count_attempt(database, name_hash, address)
    with database.reading() as session:
        user = user_named(session, name)
        stored = user.password_hash if user and not user.disabled else None
    if not password_matches(password, stored) or stored is None:
        raise NotSignedInError("the name or password is wrong")
    with database.writing() as session:
        session.execute(delete(SignInAttemptRow).filter_by(name_hash=name_hash))
    return stored


def sign_in(database: Database, name: str, password: str, address: str) -> str:
    """The token of a new session."""
    matched = check_password(database, name, password, address)
    with database.writing() as session:
        lock(session, "audit")
        user = user_named(session, name)
        if user is None or user.disabled or user.password_hash != matched:
            raise NotSignedInError("the name or password is wrong")
        session.execute(delete(TokenRow).where(TokenRow.expires_at < now()))
        record(session, user.name, "sign in", user.name)
        expires_at = now() + timedelta(hours=database.settings.session_hours)
        return issue_token(session, user, "session", expires_at)


def sign_out(database: Database, token: str) -> None:
    """End a session."""
    with database.writing() as session:
        session.execute(delete(TokenRow).filter_by(token_hash=digest(token), kind="session"))


def _count_attempt(database: Database, name_hash: str, address: str) -> None:
    attempts = select(func.count()).select_from(SignInAttemptRow)
    with database.writing() as session:
        lock(session, "sign in")
        forgotten = SignInAttemptRow.created_at < now() - timedelta(minutes=_WINDOW_MINUTES)
        session.execute(delete(SignInAttemptRow).where(forgotten))
        if (
            session.scalars(attempts.filter_by(name_hash=name_hash)).one() >= _GUESSES_A_NAME
            or session.scalars(attempts.filter_by(address=address)).one() >= _GUESSES_AN_ADDRESS
        ):
            raise ThrottledError(
                f"too many wrong passwords; try again in {_WINDOW_MINUTES} minutes"
            )
        session.add(SignInAttemptRow(name_hash=name_hash, address=address))
