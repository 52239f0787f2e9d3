"""Schedules, the audit trail and users."""

from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Depends, Response
from pydantic import Field

from pricing.governance.access import users
from pricing.governance.access.roles import ROLES, Action
from pricing.governance.audit.checking import check_trail
from pricing.governance.audit.trail import Selection, list_entries
from pricing.scheduling.history import list_schedules
from pricing.scheduling.schedules import add_remote_schedule, remove_schedule
from pricing.web.api.calls import (
    Body,
    Call,
    Document,
    Paged,
    Reader,
    SpecDocument,
    answers,
    permitted,
)
from pricing.web.api.shapes import administration as shapes
from pricing.web.api.shapes.common import Page
from pricing.web.downloads import TableFormat, audit_download

router = APIRouter(tags=["administration"])

Scheduler = Annotated[Call, permitted(Action.SCHEDULE)]
Selected = Annotated[Selection, Depends()]
RoleName = Annotated[str, Field(json_schema_extra={"enum": [*ROLES]})]
Admin = Annotated[Call, permitted(Action.MANAGE_USERS)]


class Schedule(Body):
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
    """A new password."""

    password: str


@router.get("/schedules", **answers(Page[shapes.StoredSchedule]))
def schedules(call: Reader, paging: Paged) -> Document:
    """The schedules, with their latest firings."""
    with call.database.reading() as session:
        return paging.of(list_schedules, session)


@router.post("/schedules", **answers(shapes.StoredSchedule, 403, 404, 409, 413, status=201))
def schedule(call: Scheduler, body: Schedule) -> Document:
    """Run a spec at every due time."""
    return add_remote_schedule(call.database, call.actor, body.spec, body.cron, body.timezone)


@router.delete("/schedules/{schedule}", **answers(shapes.StoredSchedule, 403, 404))
def unschedule(call: Scheduler, schedule: str) -> Document:
    """Stop a schedule."""
    return remove_schedule(call.database, call.actor, schedule)


@router.get("/audit", **answers(Page[shapes.AuditEntry]))
def audit(call: Reader, paging: Paged, selected: Selected) -> Document:
    """The audit trail, newest first. Batches of quotes are left out unless `quotes` is true."""
    with call.database.reading() as session:
        return paging.of(list_entries, session, **asdict(selected))


@router.get("/audit/export", **answers(bytes, 409))
def export_audit(call: Reader, selected: Selected, format: TableFormat = "csv") -> Response:
    """The audit trail as a file, oldest first, with every field as it was hashed."""
    return audit_download(call.database, selected, format)


@router.get("/audit/verify", **answers(shapes.AuditCheck, 409))
def verify_audit(call: Reader, expect: str | None = None) -> Document:
    """Check the chain of hashes and the kept quotes, and that it holds an earlier head hash."""
    return check_trail(call.database, expect)


@router.get("/me", **answers(shapes.Caller))
def me(call: Reader) -> Document:
    """Whose token this is."""
    return {"name": call.actor.name, "role": call.actor.role}


@router.get("/users", **answers(Page[shapes.User], 403))
def list_users(call: Admin, paging: Paged) -> Document:
    """The users."""
    return paging.of(users.list_users, call.database, call.actor)


@router.post("/users", **answers(shapes.UserWithToken, 403, 409, 413, status=201))
def add_user(call: Admin, body: NewUser) -> Document:
    """Add a user. The token is shown only here."""
    return users.add_user(call.database, call.actor, body.name, body.role, body.password)


@router.patch("/users/{name}", **answers(shapes.User, 403, 404, 409, 413))
def change_user(call: Admin, name: str, body: UserChange) -> Document:
    """Change a role, or disable or enable a user."""
    return users.change_user(call.database, call.actor, name, body.role, body.disabled)


@router.put("/users/{name}/password", **answers(shapes.User, 403, 404, 413))
def set_password(call: Reader, name: str, body: Password) -> Document:
    """Set your own password, or as an admin anyone's."""
    return users.set_password(call.database, call.actor, name, body.password)


@router.post("/users/{name}/token", **answers(shapes.UserWithToken, 403, 404, 409))
def replace_token(call: Reader, name: str) -> Document:
    """Replace your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name)


@router.delete("/users/{name}/token", **answers(shapes.UserWithToken, 403, 404))
def revoke_token(call: Reader, name: str) -> Document:
    """Revoke your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name, issue=False)
