"""Managing users."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError, NotFoundError, suggestion
from pricing.governance.access.passwords import hash_password
from pricing.governance.access.roles import ROLES, Action, Actor, Role
from pricing.governance.access.tokens import first_user, issue_token
from pricing.governance.audit.trail import acting, record
from pricing.records import Record, fields_of
from pricing.store.database import Database
from pricing.store.tables.governance import TokenRow, UserRow

# ASCII only, so that no two names look alike in the audit trail.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@+-]{0,63}")


@dataclass(frozen=True, kw_only=True)
class User(Record):
    """A person or a program that may sign in."""

    name: str
    role: Role
    disabled: bool
    """A user is never deleted, so that a name in the record stays one person."""
    has_password: bool
    """The pages need one; the API and the command line do not."""
    created_at: datetime


@dataclass(frozen=True, kw_only=True)
class UserWithToken(User):
    """A user whose token has just changed."""

    token: str | None = field(repr=False)
    """It is shown only here. Null if it was revoked."""


def add_user(
    database: Database, actor: Actor, name: str, role: str, password: str | None = None
) -> UserWithToken:
    """The first user needs nobody's permission, and is an admin whatever was asked."""
    hashed = None if password is None else hash_password(password)
    with acting(database, actor, Action.READ) as session:
        _check_role(role)
        if first_user(session) is None:
            role = Role.ADMIN
        else:
            actor.require(Action.MANAGE_USERS)
        if not _NAME.fullmatch(name):
            raise InputError("a user name has 1 to 64 of a-z, A-Z, 0-9 and . _ @ + -")
        if user_named(session, name):
            raise ConflictError(f"there is already a user {name}")
        session.add(user := UserRow(name=name, role=role, password_hash=hashed))
        record(session, actor.name, "add user", name, role=role)
        return UserWithToken(**fields_of(_user(user)), token=issue_token(session, user, "api"))


def change_user(
    database: Database,
    actor: Actor,
    name: str,
    role: str | None = None,
    disabled: bool | None = None,
) -> User:
    """Disabling ends the user's sessions and revokes their tokens."""
    with acting(database, actor, Action.MANAGE_USERS) as session:
        user = _find(session, name)
        if role is not None:
            _check_role(role)
            user.role = role
        if disabled is not None:
            user.disabled = disabled
        if user.disabled:
            session.execute(delete(TokenRow).filter_by(user_id=user.id))
        if not session.scalar(select(UserRow.id).filter_by(role="admin", disabled=False).limit(1)):
            raise ConflictError(f"{user.name} is the last admin")
        record(
            session, actor.name, "change user", user.name, role=user.role, disabled=user.disabled
        )
        return _user(user)


def set_password(database: Database, actor: Actor, name: str, password: str) -> User:
    """The user's sessions end."""
    actor.require(_own_or_managing(actor, name))
    hashed = hash_password(password)
    with _own_or_managed(database, actor, name) as (session, user):
        user.password_hash = hashed
        session.execute(delete(TokenRow).filter_by(user_id=user.id, kind="session"))
        record(session, actor.name, "set password", user.name)
        return _user(user)


def replace_token(database: Database, actor: Actor, name: str, issue: bool = True) -> UserWithToken:
    """Revoke the user's API token, and unless told otherwise give a new one."""
    with _own_or_managed(database, actor, name) as (session, user):
        if issue and user.disabled:
            raise ConflictError(f"{user.name} is disabled")
        session.execute(delete(TokenRow).filter_by(user_id=user.id, kind="api"))
        record(session, actor.name, "issue token" if issue else "revoke token", user.name)
        token = issue_token(session, user, "api") if issue else None
        return UserWithToken(**fields_of(_user(user)), token=token)


def list_users(
    database: Database, actor: Actor, limit: int | None = None, offset: int = 0
) -> list[User]:
    """In the order in which they were added."""
    actor.require(Action.MANAGE_USERS)
    with database.reading() as session:
        query = select(UserRow).order_by(UserRow.id).limit(limit).offset(offset)
        return [_user(user) for user in session.scalars(query)]


def user_named(session: Session, name: str) -> UserRow | None:
    """Names differ by more than case."""
    if not _NAME.fullmatch(name):
        return None
    return session.scalar(select(UserRow).where(func.lower(UserRow.name) == name.lower()))


@contextmanager
def _own_or_managed(
    database: Database, actor: Actor, name: str
) -> Iterator[tuple[Session, UserRow]]:
    with acting(database, actor, _own_or_managing(actor, name)) as session:
        yield session, _find(session, name)


def _own_or_managing(actor: Actor, name: str) -> Action:
    own = actor.name is not None and actor.name.lower() == name.lower()
    return Action.OWN_AFFAIRS if own else Action.MANAGE_USERS


def _find(session: Session, name: str) -> UserRow:
    if (user := user_named(session, name)) is None:
        raise NotFoundError(f"there is no user {name}")
    return user


def _check_role(role: str) -> None:
    if role not in ROLES:
        raise InputError(f"there is no role '{role}'. {suggestion(role, ROLES)}")


def _user(row: UserRow) -> User:
    return User(
        name=row.name,
        role=Role(row.role),
        disabled=row.disabled,
        has_password=row.password_hash is not None,
        created_at=row.created_at,
    )
