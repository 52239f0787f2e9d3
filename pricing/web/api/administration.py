"""Schedules, the audit trail and users."""

from typing import Annotated

from fastapi import APIRouter

from pricing.errors import InputError
from pricing.governance import users
from pricing.governance.audit import list_entries
from pricing.governance.audit_check import verify_trail
from pricing.governance.roles import Action
from pricing.governance.uploads import remote_spec
from pricing.scheduling.history import list_schedules
from pricing.scheduling.schedules import add_schedule, remove_schedule
from pricing.web.api.calls import Body, Call, Document, Page, Paged, Reader, permitted

router = APIRouter(tags=["administration"])

Scheduler = Annotated[Call, permitted(Action.SCHEDULE)]
Admin = Annotated[Call, permitted(Action.MANAGE_USERS)]


class Schedule(Body):
    """The spec must set `data.portfolio`; paths and queries are scheduled on the command line."""

    spec: Document
    cron: str
    timezone: str = "UTC"


class NewUser(Body):
    """The password is for the pages; the API needs none."""

    name: str
    role: str
    password: str | None = None


class UserChange(Body):
    """A field that is left out stays as it is."""

    role: str | None = None
    disabled: bool | None = None


class Password(Body):
    """A new password."""

    password: str


@router.get("/schedules")
def schedules(call: Reader, paging: Paged) -> Page:
    """The schedules, with their latest firings."""
    with call.database.reading() as session:
        return paging.of(list_schedules, session)


@router.post("/schedules", status_code=201)
def schedule(call: Scheduler, body: Schedule) -> Document:
    """Run a spec at every due time."""
    spec, _, _ = remote_spec(call.database, body.spec)
    if spec.data.portfolio is None:
        raise InputError("a schedule made over HTTP needs data.portfolio; import the upload first")
    return add_schedule(call.database, call.actor, spec, body.cron, body.timezone)


@router.delete("/schedules/{schedule}")
def unschedule(call: Scheduler, schedule: str) -> Document:
    """Stop a schedule."""
    return remove_schedule(call.database, call.actor, schedule)


@router.get("/audit")
def audit(call: Reader, paging: Paged, subject: str | None = None) -> Page:
    """The audit trail, newest first."""
    with call.database.reading() as session:
        return paging.of(list_entries, session, subject)


@router.get("/audit/verify")
def verify_audit(call: Reader, expect: str | None = None) -> Document:
    """Check the chain of hashes, and that it holds an earlier head hash."""
    with call.database.reading() as session:
        return verify_trail(session, expect)


@router.get("/me")
def me(call: Reader) -> Document:
    """Whose token this is."""
    return {"name": call.actor.name, "role": call.actor.role}


@router.get("/users")
def list_users(call: Admin, paging: Paged) -> Page:
    """The users."""
    return paging.of(users.list_users, call.database, call.actor)


@router.post("/users", status_code=201)
def add_user(call: Admin, body: NewUser) -> Document:
    """Add a user. The token is shown only here."""
    return users.add_user(call.database, call.actor, body.name, body.role, body.password)


@router.patch("/users/{name}")
def change_user(call: Admin, name: str, body: UserChange) -> Document:
    """Change a role, or disable or enable a user."""
    return users.change_user(call.database, call.actor, name, body.role, body.disabled)


@router.put("/users/{name}/password")
def set_password(call: Reader, name: str, body: Password) -> Document:
    """Set your own password, or as an admin anyone's."""
    return users.set_password(call.database, call.actor, name, body.password)


@router.post("/users/{name}/token")
def replace_token(call: Reader, name: str) -> Document:
    """Replace your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name)


@router.delete("/users/{name}/token")
def revoke_token(call: Reader, name: str) -> Document:
    """Revoke your own token, or as an admin anyone's."""
    return users.replace_token(call.database, call.actor, name, issue=False)
