"""Publishing approved runs, and correcting that. A correction adds to the history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError, NotFoundError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.governance.dates import calendar_of
from pricing.governance.review.acknowledgement import (
    require_none_open,
    unacknowledged,
    warnings_to_weigh,
)
from pricing.governance.review.briefing import Briefing, briefing
from pricing.governance.review.decisions import checked_text
from pricing.governance.review.impacts import keep_awaited_impacts
from pricing.governance.review.policy import rules_of
from pricing.governance.review.publication_rules import plan_publication, starting_on
from pricing.governance.review.seals import require_unaltered
from pricing.governance.review.submissions import Submission
from pricing.governance.review.tariffs import Publication, tariff_history
from pricing.notices import Notice
from pricing.records import fields_of
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import PublicationRow, RetractionRow


@dataclass(frozen=True, kw_only=True)
class NewPublication(Publication):
    """A publication that has just been made."""

    replaces: Publication | None
    """The one for the same day that it took the place of."""
    warnings: list[Notice]
    """About its date, and its place in the history."""
    serious_warnings: list[Notice]
    """The run's, as far as they concern the method."""


@dataclass(frozen=True, kw_only=True)
class Preview(Briefing):
    """What publishing would do. Its `warnings` include those about the date."""

    replaces: Publication | None
    """The one for the same day that it would take the place of."""
    unacknowledged: list[str]
    """The codes of the serious warnings that no approver acknowledged."""
    require_acknowledgement: bool
    """Whether the policy has the publisher acknowledge those."""


def publish(
    database: Database,
    actor: Actor,
    reference: str,
    effective: date,
    replace: bool = False,
    reason: str | None = None,
    replaces: int | None = None,
    follows: int | None = None,
    acknowledged: Sequence[str] = (),
) -> NewPublication:
    """Put an approved run in force from a date. Publishing an earlier one again rolls back.

    With `replace` and a reason, it supersedes that day's publication. If the person was shown them,
    `replaces` is that one's id, and `follows` the id of the one that the impact was against, or 0.
    `acknowledged` has codes of serious warnings, to add to those that the approvers acknowledged.
    """
    actor.require(Action.PUBLISH)
    if replace != (reason is not None) or (replaces is not None and not replace):
        raise InputError("replacing a publication takes both `replace` and a reason")
    reason = None if reason is None else checked_text(reason, "reason")
    with database.reading() as session:
        run = find_run(session, reference)
        submission = plan_publication(session, run, effective, replace, now()).submission
    hashes = require_unaltered(database, submission)
    warnings = warnings_to_weigh(database, submission, acknowledged)
    weighed = {
        "acknowledged": sorted(set(acknowledged)),
        "unacknowledged": _left_open(submission, warnings, acknowledged),
    }
    with acting(database, actor, Action.PUBLISH) as session:
        moment = now()
        plan = plan_publication(session, run, effective, replace, moment)
        replaced = plan.replaces.publication if plan.replaces else None
        if replaces not in (None, replaced) or follows not in (None, plan.follows):
            raise _changed_since(effective)
        if rules_of(session).require_acknowledgement:
            require_none_open(warnings, weighed["unacknowledged"])
        row = PublicationRow(
            **weighed,
            name=run.name,
            effective=effective,
            number=plan.number,
            submission_id=submission.submission,
            published_by=actor.name,
            created_at=moment,
        )
        session.add(row)
        session.flush()
        details = {"method": submission.method, "effective": str(effective), **hashes._asdict()}
        if plan.replaces:
            _retract(session, actor, plan.replaces, reason, moment, row.id)
            details |= {"replaces": replaced, "reason": reason}
        record(session, actor.name, "publish", run.label, moment, **details, **weighed)
        history = {entry.publication: entry for entry in tariff_history(session, run.name)}
    keep_awaited_impacts(database, run.name)
    return NewPublication(
        **fields_of(history[row.id]),
        replaces=history[replaced] if replaced else None,
        warnings=plan.warnings,
        serious_warnings=warnings,
    )


def preview_publication(
    database: Database, reference: str, effective: date, wait: bool = True
) -> Preview:
    """What publishing would do: the `briefing` for that day, its warnings and what it replaces."""
    with database.reading() as session:
        plan = plan_publication(session, find_run(session, reference), effective, None, now())
        required = rules_of(session).require_acknowledgement
    shown = briefing(database, reference, effective=effective, wait=wait)
    warnings = plan.warnings + shown.warnings
    return Preview(
        **fields_of(shown, warnings=warnings),
        replaces=plan.replaces,
        unacknowledged=_left_open(plan.submission, shown.serious_warnings, ()),
        require_acknowledgement=required,
    )


def unpublish(
    database: Database,
    actor: Actor,
    name: str,
    effective: date,
    reason: str,
    seen: int | None = None,
) -> Publication:
    """Cancel a publication that is not yet in force. `seen` is the id of the one that was shown."""
    with acting(database, actor, Action.PUBLISH) as session:
        reason, moment = checked_text(reason, "reason"), now()
        history = tariff_history(session, name)
        if (found := starting_on(history, effective)) is None:
            days = [str(entry.effective) for entry in history if entry.is_scheduled]
            hint = f"; it has one for {', '.join(reversed(days))}" if days else ""
            raise NotFoundError(f"{name} has no publication that takes effect on {effective}{hint}")
        if seen not in (None, found.publication):
            raise _changed_since(effective)
        if effective <= (day := calendar_of(session).day_of(moment)):
            how = "with `replace`" if starting_on(history, day) else "from today"
            raise ConflictError(
                f"{found.label} took effect on {effective}, so it cannot be cancelled; "
                f"publish another run {how}"
            )
        cancel(session, actor, found, reason, moment)
        after = {entry.publication: entry for entry in tariff_history(session, name)}
    keep_awaited_impacts(database, name)
    return after[found.publication]


def cancel(
    session: Session, actor: Actor, publication: Publication, reason: str, moment: datetime
) -> None:
    """Cancel a scheduled publication, for a caller that holds the trail's lock."""
    _retract(session, actor, publication, reason, moment, None)
    details = {"method": publication.method, "effective": str(publication.effective)}
    named = {"publication": publication.publication, "reason": reason}
    record(session, actor.name, "unpublish", publication.label, moment, **details, **named)


def _left_open(submission: Submission, warnings: list[Notice], codes: Sequence[str]) -> list[str]:
    by_approvers = [code for approval in submission.approvals for code in approval.acknowledged]
    return unacknowledged(warnings, [*by_approvers, *codes])


def _changed_since(effective: date) -> ConflictError:
    return ConflictError(f"the tariff for {effective} changed since you looked; look again")


def _retract(
    session: Session,
    actor: Actor,
    publication: Publication,
    reason: str | None,
    moment: datetime,
    replacement_id: int | None,
) -> None:
    session.add(
        RetractionRow(
            publication_id=publication.publication,
            replacement_id=replacement_id,
            reason=reason,
            retracted_by=actor.name,
            created_at=moment,
        )
    )
