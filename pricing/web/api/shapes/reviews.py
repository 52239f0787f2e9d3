"""Submissions and publications."""

from datetime import date, datetime
from typing import Literal

from pricing.web.api.shapes.changes import Changes, Impact
from pricing.web.api.shapes.common import ABSENT, Notice, Shape
from pricing.web.api.shapes.runs import ReviewState


class GivenApproval(Shape):
    """`acknowledged` has codes of serious warnings."""

    by: str
    at: datetime
    acknowledged: list[str]


class _Bound(Shape):
    submission: int
    run: int
    name: str
    version: int
    method: str
    tariff_hash: str
    author: str | None
    submitted_by: str | None


class SubmittedRun(_Bound):
    """It stays `submitted` until it has all the approvals that it needs."""

    number: int
    state: ReviewState
    submitted_at: datetime
    approvals: list[GivenApproval]
    approvals_needed: int
    decided_by: str | None
    decided_at: datetime | None
    reason: str | None
    withdrawn_by: str | None
    withdrawn_at: datetime | None


class Remark(Shape):
    """A comment on a run."""

    run: int = ABSENT
    author: str | None
    text: str
    at: datetime


class Policy(Shape):
    """How many `approvals` a tariff needs, and how many users could give one."""

    approvals: int
    approvers: int
    set_by: str | None
    set_at: datetime | None


class Tariff(_Bound):
    """A publication. It holds from `effective` until the day before `replaced_on`."""

    publication: int
    state: Literal["scheduled", "in force", "superseded", "replaced", "cancelled"]
    in_force: bool
    effective: date
    replaced_on: date | None
    approvers: list[str]
    approved_by: str
    approved_at: datetime
    published_by: str
    published_at: datetime
    retracted_by: str | None
    retracted_at: datetime | None
    reason: str | None


class Published(Tariff):
    """A new publication."""

    replaces: Tariff | None
    warnings: list[Notice]


class Briefing(Shape):
    """A run against the tariff that it `follows`; if that is still to come, against today's too."""

    run: int
    method: str
    effective: date | None
    follows: Tariff | None
    impact: Impact | None
    in_force_today: Tariff | None
    impact_today: Impact | None
    impact_on_current: Impact | None
    pending: bool
    changes: Changes | None
    warnings: list[Notice]
    serious_warnings: list[Notice]


class Preview(Briefing):
    """What publishing would do."""

    replaces: Tariff | None


class Review(Shape):
    """Submissions are newest first. A run that has not succeeded has no `briefing`."""

    state: ReviewState | None
    submissions: list[SubmittedRun]
    comments: list[Remark]
    briefing: Briefing | None
