"""Schedules, the audit trail and users."""

from datetime import datetime
from typing import Any, Literal

from pricing.web.api.shapes.common import Shape
from pricing.web.api.shapes.runs import RunHeader

Role = Literal["viewer", "analyst", "reviewer", "admin"]


class Firing(RunHeader):
    """A due time, and its run."""

    due_at: datetime


class StoredSchedule(Shape):
    """`problem` says why its next firing would fail."""

    schedule: int
    name: str
    cron: str
    timezone: str
    owner: str | None
    owner_disabled: bool
    problem: str | None
    next_due_at: datetime | None
    firings: list[Firing]


class AuditEntry(Shape):
    """Its hash covers the entry before it."""

    sequence: int
    at: str
    actor: str | None
    action: str
    subject: str
    details: dict[str, Any]
    previous_hash: str
    hash: str


class AuditCheck(Shape):
    """`head` is the hash of the last entry."""

    verified: bool
    entries: int
    quotes: int
    head: str
    problems: list[str]


class Caller(Shape):
    """Whose token it is."""

    name: str
    role: Role


class User(Caller):
    """A user."""

    disabled: bool
    has_password: bool
    created_at: datetime


class UserWithToken(User):
    """The token is shown only here."""

    token: str | None
