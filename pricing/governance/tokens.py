"""API tokens and browser sessions. Only their hashes are stored."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import bindparam, or_, select
from sqlalchemy.orm import Session

from pricing.errors import NotSignedInError
from pricing.governance.roles import SOLE_OPERATOR, Actor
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
    return require_holder(holders(database, [token], kind)[0])


def holders(database: Database, tokens: Sequence[str | None], kind: str) -> list[Actor | None]:
    """The user of each live token, in one query."""
    hashes = [digest(token or "") for token in tokens]
    wanted = {"hashes": list(set(hashes)), "kind": kind, "now": now()}
    with database.reading() as session:
        rows = session.connection().execute(_HOLDERS, wanted)
        found = {hashed: Actor(name, role) for hashed, name, role in rows}
    return [found.get(hashed) for hashed in hashes]


def require_holder(holder: Actor | None) -> Actor:
    """Refuse a token that is nobody's."""
    if holder is None:
        raise NotSignedInError("the token is missing, wrong, expired or revoked")
    return holder


def command_line_actor(database: Database) -> Actor:
    """Only the command line works without users."""
    with database.reading() as session:
        if first_user(session) is None:
            return SOLE_OPERATOR
    if database.settings.token is None:
        raise NotSignedInError("this database has users; set PRICING_TOKEN to your token")
    return authenticate(database, database.settings.token, "api")
