"""Taking an approval back."""

from dataclasses import dataclass

from pricing.errors import ConflictError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.governance.review.decisions import checked_text, require_unrevoked
from pricing.governance.review.impacts import keep_awaited_impacts
from pricing.governance.review.publication import cancel
from pricing.governance.review.submissions import (
    ReviewState,
    Submission,
    latest_submission,
)
from pricing.governance.review.tariffs import (
    Publication,
    in_force,
    revocation_warnings,
    tariff_history,
)
from pricing.notices import Notice
from pricing.records import fields_of
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import RevocationRow


@dataclass(frozen=True, kw_only=True)
class RevokedSubmission(Submission):
    """A submission whose approval has just been taken back."""

    warnings: list[Notice]
    """Its publications that were cancelled with it, and any that is still in force."""


def revoke(database: Database, actor: Actor, reference: str, reason: str) -> RevokedSubmission:
    """See to it that an approved run never comes into force again.

    Its publications that have not begun are cancelled. One that is in force stays until another
    takes its place, since quotes would otherwise stop.
    """
    with acting(database, actor, Action.REVOKE) as session:
        run, reason, moment = find_run(session, reference), checked_text(reason, "reason"), now()
        if submission := latest_submission(session, run):
            require_unrevoked(submission)
        if submission is None or submission.state is not ReviewState.APPROVED:
            hint = "; `reject` it instead" if submission and submission.is_live else ""
            raise ConflictError(f"{run.label} is not approved, so there is nothing to revoke{hint}")
        of = {"submission_id": submission.submission, "created_at": moment}
        session.add(RevocationRow(reason=reason, revoked_by=actor.name, **of))
        details = {"method": submission.method, "reason": reason}
        record(session, actor.name, "revoke", run.label, moment, **details)
        own = [entry for entry in tariff_history(session, run.name) if entry.run == run.id]
        scheduled = [entry for entry in own if entry.is_scheduled]
        for entry in scheduled:
            cancel(session, actor, entry, reason, moment)
        warnings = [_cancelled(x, in_force(session, run.name, x.effective)) for x in scheduled]
        warnings += [x for entry in own if entry.in_force for x in revocation_warnings(entry)]
        after = latest_submission(session, run)
    keep_awaited_impacts(database, run.name)
    return RevokedSubmission(**fields_of(after), warnings=warnings)


def _cancelled(publication: Publication, instead: Publication | None) -> Notice:
    then = f"{instead.label} holds" if instead else "No tariff is in force, and quotes will fail,"
    message = (
        f"The publication of {publication.label} from {publication.effective} is cancelled. "
        f"{then} on that day, unless you publish another run."
    )
    return Notice("cancelled-publication", message)
