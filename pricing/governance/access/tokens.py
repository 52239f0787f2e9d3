"""API tokens and browser sessions. Only their hashes are stored."""

import hashlib
import secrets
from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import Connection, bindparam, or_, select
from sqlalchemy.orm import Session

from pricing.errors import NotSignedInError
from pricing.governance.access.roles import SOLE_OPERATOR, Actor, Role
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.store.tables.governance import TokenRow, UserRow

_HOLDERS = (
    select(TokenRow.token_hash, UserRow.name, UserRow.role)
    .join_from(TokenRow, UserRow)
    .where(TokenRow.token_hash.in_(bindparam("hashes", expanding=True)))
    .where(TokenRow.kind == bindparam("kind"), ~UserRow.disabled)
    .where(or_(TokenRow.expires_at.is_(None), TokenRow.expires_at > bindparam("now")))
)


def digest(secret: str) -> str:
    """A token is long and random, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue_token(
    session: Session, user: UserRow, kind: str, expires_at: datetime | None = None
) -> str:
    """A new token, which cannot be read again."""
    token = f"prc_{secrets.token_urlsafe(32)}"
    session.add(
        TokenRow(token_hash=digest(token), user_id=user.id, kind=kind, expires_at=expires_at)
    )
    return token


def first_user(session: Session) -> str | None:
    """The name of the first admin; None while there are no users."""
    return session.scalar(select(UserRow.name).order_by(UserRow.id).limit(1))


def authenticate(database: Database, token: str | None, kind: str) -> Actor:
    """The user whose token this is, with the role that they have now."""
    hashed = digest(token or "")
    with database.reading() as session:
        holder = holders(session.connection(), [hashed], kind).get(hashed)
    if holder is None:
        raise NotSignedInError("the token is missing, wrong, expired or revoked")
    return holder


def holders(connection: Connection, digests: Iterable[str], kind: str) -> dict[str, Actor]:
    """The users of those tokens that are live, by digest."""
    rows = connection.execute(_HOLDERS, {"hashes": list(digests), "kind": kind, "now": now()})
    return {hashed: Actor(name, Role(role)) for hashed, name, role in rows}


def command_line_actor(database: Database) -> Actor:
    """Only the command line works without users."""
    with database.reading() as session:
        if first_user(session) is None:
            return SOLE_OPERATOR
    if database.settings.token is None:
        raise NotSignedInError("this database has users; set PRICING_TOKEN to your token")
    return authenticate(database, database.settings.token, "api")
