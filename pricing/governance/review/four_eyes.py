"""Who may approve a submission, and who may take it back."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.governance.access.roles import Action, Actor
from pricing.governance.access.tokens import first_user
from pricing.governance.audit.trail import entry_details
from pricing.governance.review.submissions import (
    Submission,
)
from pricing.store.runs import find_run
from pricing.store.tables.governance import (
    NOT_A_BATCH_OF_QUOTES,
    AuditEntryRow,
)


def may_withdraw(submission: Submission, actor: Actor) -> bool:
    """Its author, its submitter and admins may. Other people reject it instead."""
    own = actor.name in (submission.author, submission.submitted_by)
    return actor.may(Action.SUBMIT) and (own or actor.may(Action.MANAGE_USERS))


def objection_to_approver(session: Session, submission: Submission, actor: Actor) -> str | None:
    """Why this person cannot approve. Work from before there were users is the first user's."""
    label = submission.label
    for who, did in ((submission.author, "made"), (submission.submitted_by, "submitted")):
        if actor.name == (who or first_user(session)):
            how = "" if who else ", as the first user, is taken to have"
            return f"{actor.name}{how} {did} {label}, so someone else must approve it"
    if actor.name in _behind_a_retry(session, label):
        return f"{actor.name} scheduled or retried {label}, so someone else must approve it"
    if has_approved(submission, actor):
        return f"{actor.name} has already approved {label}, so someone else must approve it too"
    return None


def _behind_a_retry(session: Session, label: str) -> list[str | None]:
    """A firing that was retried as a new version has two makers: its owner, and who retried it."""
    retries = select(AuditEntryRow).filter_by(action="retry").where(NOT_A_BATCH_OF_QUOTES)
    for entry in session.scalars(retries).all():
        if entry_details(entry.details).get("became") == label:
            return [entry.actor, find_run(session, entry.subject).author or first_user(session)]
    return []


def has_approved(submission: Submission, actor: Actor) -> bool:
    """Whether this person has given one of its approvals."""
    return any(approval.by == actor.name for approval in submission.approvals)
