"""Schedules, the audit trail and users."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from pricing.governance.access import users
from pricing.governance.access.roles import ROLES, Action, Actor
from pricing.governance.access.users import User, UserWithToken
from pricing.governance.audit.checking import TrailCheck, check_trail
from pricing.governance.audit.entries import AuditEntry, Selection, list_entries
from pricing.scheduling.history import Schedule, list_schedules
from pricing.scheduling.schedules import add_remote_schedule, remove_schedule
from pricing.web.api.calls import (
    AnyUser,
    Body,
    Call,
    Paged,
    Reader,
    SpecDocument,
    answers,
    permitted,
)
from pricing.web.downloads import TableFormat, audit_download
from pricing.web.paging import Page

router = APIRouter(tags=["administration"])

Scheduler = Annotated[Call, permitted(Action.SCHEDULE)]
Selected = Annotated[Selection, Depends()]
RoleName = Annotated[str, Field(json_schema_extra={"enum": [*ROLES]})]
Admin = Annotated[Call, permitted(Action.MANAGE_USERS)]


class NewSchedule(Body):
    """The spec must set `data.portfolio`; paths and queries are scheduled on the command line."""

    spec: SpecDocument
    cron: str
    timezone: str = "UTC"


class NewUser(Body):
    """The password is for the pages; the API needs none."""

    name: str
    role: RoleName
    password: str | None = None


class UserChange(Body):
    """A field that is left out stays as it is."""

    role: RoleName | None = None
    disabled: bool | None = None


class Password(Body):
    """A new password for the pages, of at least 12 characters."""

    password: str


@router.get("/schedules", **answers(Page[Schedule]))
def schedules(call: Reader, paging: Paged) -> Page[Schedule]:
    """The schedules, with their latest firings."""
    with call.database.reading() as session:
        return paging.of(list_schedules, session)


@router.post("/schedules", **answers(Schedule, 404, 409, 413, status=201))
def schedule(call: Scheduler, body: NewSchedule) -> Schedule:
    """Run a spec at every due time."""
    return add_remote_schedule(call.database, call.actor, body.spec, body.cron, body.timezone)


@router.delete("/schedules/{schedule}", **answers(Schedule, 404))
def unschedule(call: Scheduler, schedule: str) -> Schedule:
    """Stop a schedule."""
    return remove_schedule(call.database, call.actor, schedule)


@router.get("/audit", **answers(Page[AuditEntry]))
def audit(call: Reader, paging: Paged, selected: Selected) -> Page[AuditEntry]:
    """The audit trail, newest first. Batches of quotes are left out unless `quotes` is true."""
    with call.database.reading() as session:
        return paging.of(list_entries, session, **asdict(selected))


@router.get("/audit/export", **answers(bytes, 409))
def export_audit(call: Reader, selected: Selected, format: TableFormat = "csv") -> Response:
    """The audit trail as a file, oldest first, with every field as it was hashed."""
    return audit_download(call.database, selected, format)


@router.get("/audit/verify", **answers(TrailCheck, 409))
def verify_audit(call: Reader, expect: str | None = None) -> TrailCheck:
    """Check the chain of hashes and the kept quotes, and that it holds an earlier head hash."""
    return check_trail(call.database, expect)


@router.get("/me", **answers(Actor))
def me(call: AnyUser) -> Actor:
    """Whose token this is."""
    return call.actor


@router.get("/users", **answers(Page[User]))
def list_users(call: Admin, paging: Paged) -> Page[User]:
    """Every user, disabled ones too, in the order in which they were added."""
    return paging.of(users.list_users, call.database, call.actor)


@router.post("/users", **answers(UserWithToken, 409, 413, status=201))
def add_user(call: Admin, body: NewUser) -> UserWithToken:
    """Add a user. The token is shown only here."""
    return users.add_user(call.database, call.actor, body.name, body.role, body.password)


@router.patch("/users/{name}", **answers(User, 404, 409, 413))
def change_user(call: Admin, name: str, body: UserChange) -> User:
    """Change a role, or disable or enable a user."""
    return users.change_user(call.database, call.actor, name, body.role, body.disabled)


@router.put("/users/{name}/password", **answers(User, 404, 413))
def set_password(call: AnyUser, name: str, body: Password) -> User:
    """Set your own password, or as an admin anyone's."""
    return users.set_password(call.database, call.actor, name, body.password)


@router.post("/users/{name}/token", **answers(UserWithToken, 404, 409))
def replace_token(call: AnyUser, name: str) -> UserWithToken:
    """Replace your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name)


@router.delete("/users/{name}/token", **answers(UserWithToken, 404))
def revoke_token(call: AnyUser, name: str) -> UserWithToken:
    """Revoke your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name, issue=False)
