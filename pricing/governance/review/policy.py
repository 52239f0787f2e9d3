"""How many people have to approve a tariff."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.store.database import Database
from pricing.store.tables.base import now
from pricing.store.tables.governance import ReviewPolicyRow, UserRow

MOST_APPROVALS = 10

_LATEST = select(ReviewPolicyRow).order_by(ReviewPolicyRow.id.desc()).limit(1)


def approvals_needed(session: Session) -> int:
    """One, until an admin says otherwise."""
    return row.approvals if (row := session.scalar(_LATEST)) else 1


def review_policy(session: Session) -> dict[str, Any]:
    """The policy, and how many users could approve."""
    row, users = session.scalar(_LATEST), session.scalars(select(UserRow).filter_by(disabled=False))
    return {
        "approvals": row.approvals if row else 1,
        "approvers": sum(Actor(user.name, user.role).may(Action.APPROVE) for user in users),
        "set_by": row and row.set_by,
        "set_at": row and row.created_at.isoformat(),
    }


def set_policy(database: Database, actor: Actor, approvals: int) -> dict[str, Any]:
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
