"""The rules that an admin sets: for approvals, for customers' data, and the time zone."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError
from pricing.governance.access.roles import Action, Actor, Role
from pricing.governance.audit.trail import acting, record
from pricing.governance.dates import calendar_of
from pricing.records import Record
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.store.tables.governance import (
    PublicationRow,
    RetractionRow,
    ReviewPolicyRow,
    TimeZoneRow,
    UserRow,
)
from pricing.zones import zone

MOST_APPROVALS = 10

_LATEST = select(ReviewPolicyRow).order_by(ReviewPolicyRow.id.desc()).limit(1)


@dataclass(frozen=True, kw_only=True)
class Policy(Record):
    """The rules that an admin has set."""

    approvals: int
    """How many different people have to approve a tariff."""
    approvers: int
    """How many users could."""
    require_acknowledgement: bool
    """Approving and publishing are refused while a serious warning is not acknowledged."""
    discard_unused_columns: bool
    """A quote keeps only the columns that its premiums depended on."""
    timezone: str
    """Whose midnight brings a tariff into force."""
    set_by: str | None
    set_at: datetime | None


def rules_of(session: Session) -> ReviewPolicyRow:
    """The last that were set, or else the defaults."""
    return session.scalar(_LATEST) or ReviewPolicyRow(
        approvals=1, require_acknowledgement=False, discard_unused_columns=False
    )


def review_policy(session: Session) -> Policy:
    """The policy, and how many users could approve."""
    rules, users = rules_of(session), session.scalars(select(UserRow).filter_by(disabled=False))
    return Policy(
        approvals=rules.approvals,
        approvers=sum(Actor(user.name, Role(user.role)).may(Action.APPROVE) for user in users),
        require_acknowledgement=rules.require_acknowledgement,
        discard_unused_columns=rules.discard_unused_columns,
        timezone=calendar_of(session).zone,
        set_by=rules.set_by,
        set_at=rules.created_at,
    )


def set_policy(
    database: Database,
    actor: Actor,
    approvals: int | None = None,
    require_acknowledgement: bool | None = None,
    discard_unused_columns: bool | None = None,
    timezone: str | None = None,
) -> Policy:
    """Change the fields of the `Policy` that are given. What is approved stays approved."""
    given = {
        "approvals": approvals,
        "require_acknowledgement": require_acknowledgement,
        "discard_unused_columns": discard_unused_columns,
    }
    with acting(database, actor, Action.SET_POLICY) as session:
        if approvals is not None and not 1 <= approvals <= MOST_APPROVALS:
            raise InputError(f"a tariff needs 1 to {MOST_APPROVALS} approvals, not {approvals}")
        if timezone is None and all(value is None for value in given.values()):
            raise InputError(f"give at least one of {', '.join(given)} and timezone")
        if timezone not in (None, calendar_of(session).zone):
            _set_zone(session, actor, str(timezone))
        last, moment = rules_of(session), now()
        rules = {key: getattr(last, key) if x is None else x for key, x in given.items()}
        session.add(ReviewPolicyRow(**rules, set_by=actor.name, created_at=moment))
        record(session, actor.name, "set policy", "review policy", moment, **rules)
        return review_policy(session)


def _set_zone(session: Session, actor: Actor, name: str) -> None:
    """The change itself must bring no tariff into force, nor take one out."""
    moment = now()
    early, late = sorted(
        (calendar_of(session).day_of(moment), moment.astimezone(zone(name)).date())
    )
    between = select(PublicationRow).where(
        PublicationRow.effective > early,
        PublicationRow.effective <= late,
        PublicationRow.id.not_in(select(RetractionRow.publication_id)),
    )
    if affected := session.scalar(between.limit(1)):
        raise ConflictError(
            f"a tariff of {affected.name} starts on {affected.effective}, which has begun in only "
            "one of the two zones; change the zone once that day has begun in both"
        )
    session.add(TimeZoneRow(name=name, set_by=actor.name, created_at=moment))
    record(session, actor.name, "set time zone", "review policy", moment, timezone=name)
