"""How many people have to approve a tariff."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.governance.access.roles import Action, Actor, Role
from pricing.governance.audit.trail import acting, record
from pricing.records import Record
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.store.tables.governance import ReviewPolicyRow, UserRow

MOST_APPROVALS = 10

_LATEST = select(ReviewPolicyRow).order_by(ReviewPolicyRow.id.desc()).limit(1)


@dataclass(frozen=True, kw_only=True)
class Policy(Record):
    """The rules that an admin has set."""

    approvals: int
    """How many different people have to approve a tariff."""
    approvers: int
    """How many users could."""
    set_by: str | None
    set_at: datetime | None


def approvals_needed(session: Session) -> int:
    """One, until an admin says otherwise."""
    return row.approvals if (row := session.scalar(_LATEST)) else 1


def review_policy(session: Session) -> Policy:
    """The policy, and how many users could approve."""
    row, users = session.scalar(_LATEST), session.scalars(select(UserRow).filter_by(disabled=False))
    return Policy(
        approvals=row.approvals if row else 1,
        approvers=sum(Actor(user.name, Role(user.role)).may(Action.APPROVE) for user in users),
        set_by=row.set_by if row else None,
        set_at=row.created_at if row else None,
    )


def set_policy(database: Database, actor: Actor, approvals: int) -> Policy:
    """It holds for every submission that is not yet decided. What is approved stays so."""
    with acting(database, actor, Action.SET_POLICY) as session:
        if not 1 <= approvals <= MOST_APPROVALS:
            raise InputError(f"a tariff needs 1 to {MOST_APPROVALS} approvals, not {approvals}")
        session.add(
            row := ReviewPolicyRow(approvals=approvals, set_by=actor.name, created_at=now())
        )
        record(
            session, actor.name, "set policy", "review policy", row.created_at, approvals=approvals
        )
        return review_policy(session)
