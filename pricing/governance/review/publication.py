"""Publishing approved runs, and correcting that. A correction adds to the history."""

from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError, NotFoundError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.governance.dates import day_of, today
from pricing.governance.quoting.kept_quotes import was_quoted
from pricing.governance.review.briefing import Briefing, briefing
from pricing.governance.review.decisions import checked_text
from pricing.governance.review.impacts import keep_awaited_impacts
from pricing.governance.review.seals import require_unaltered
from pricing.governance.review.submissions import ReviewState, Submission, latest_submission
from pricing.governance.review.tariffs import Publication, predecessor, standing, tariff_history
from pricing.notices import Notice
from pricing.records import fields_of
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.base import now
from pricing.store.tables.governance import PublicationRow, RetractionRow
from pricing.store.tables.runs import RunRow

_FIRST_YEAR, _MOST_YEARS_AHEAD, _USUAL_DAYS_AHEAD = 1900, 100, 400


@dataclass(frozen=True, kw_only=True)
class NewPublication(Publication):
    """A publication that has just been made."""

    replaces: Publication | None
    """The one for the same day that it took the place of."""
    warnings: list[Notice]
    """About its date, and its place in the history."""


@dataclass(frozen=True, kw_only=True)
class Preview(Briefing):
    """What publishing would do. Its `warnings` include those about the date."""

    replaces: Publication | None
    """The one for the same day that it would take the place of."""


@dataclass(frozen=True)
class _Plan:
    """A publication that the rules allow."""

    submission: Submission
    number: int
    replaces: Publication | None
    follows: int
    warnings: list[Notice]


def publish(
    database: Database,
    actor: Actor,
    reference: str,
    effective: date,
    replace: bool = False,
    reason: str | None = None,
    replaces: int | None = None,
    follows: int | None = None,
) -> NewPublication:
    """Put an approved run in force from a date. Publishing an earlier one again rolls back.

    With `replace` and a reason, it supersedes that day's publication. If the person was shown them,
    `replaces` is that one's id, and `follows` the id of the one that the impact was against, or 0.
    """
    actor.require(Action.PUBLISH)
    if replace != (reason is not None) or (replaces is not None and not replace):
        raise InputError("replacing a publication takes both `replace` and a reason")
    reason = None if reason is None else checked_text(reason, "reason")
    with database.reading() as session:
        run = find_run(session, reference)
        submission = _plan(session, run, effective, replace, now()).submission
    hashes = require_unaltered(database, submission)
    with acting(database, actor, Action.PUBLISH) as session:
        moment = now()
        plan = _plan(session, run, effective, replace, moment)
        replaced = plan.replaces.publication if plan.replaces else None
        if replaces not in (None, replaced) or follows not in (None, plan.follows):
            raise _changed_since(effective)
        row = PublicationRow(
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
        record(session, actor.name, "publish", run.label, moment, **details)
        history = {entry.publication: entry for entry in tariff_history(session, run.name)}
    keep_awaited_impacts(database, run.name)
    return NewPublication(
        **fields_of(history[row.id]),
        replaces=history[replaced] if replaced else None,
        warnings=plan.warnings,
    )


def preview_publication(
    database: Database, reference: str, effective: date, wait: bool = True
) -> Preview:
    """What publishing would do: the `briefing` for that day, its warnings and what it replaces."""
    with database.reading() as session:
        plan = _plan(session, find_run(session, reference), effective, None, now())
    shown = briefing(database, reference, effective=effective, wait=wait)
    warnings = plan.warnings + shown.warnings
    return Preview(**fields_of(shown, warnings=warnings), replaces=plan.replaces)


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
        if (found := _on_day(history, effective)) is None:
            days = [str(entry.effective) for entry in history if entry.is_scheduled]
            hint = f"; it has one for {', '.join(reversed(days))}" if days else ""
            raise NotFoundError(f"{name} has no publication that takes effect on {effective}{hint}")
        if seen not in (None, found.publication):
            raise _changed_since(effective)
        if effective <= day_of(moment):
            how = "with `replace`" if _on_day(history, today()) else "from today"
            raise ConflictError(
                f"{found.label} took effect on {effective}, so it cannot be cancelled; "
                f"publish another run {how}"
            )
        _retract(session, actor, found, reason, moment, None)
        details = {
            "method": found.method,
            "effective": str(effective),
            "publication": found.publication,
        }
        record(session, actor.name, "unpublish", found.label, moment, reason=reason, **details)
        after = {entry.publication: entry for entry in tariff_history(session, name)}
    keep_awaited_impacts(database, name)
    return after[found.publication]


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


def _on_day(history: list[Publication], day: date) -> Publication | None:
    return next((entry for entry in standing(history) if entry.effective == day), None)


def _plan(
    session: Session, run: RunRow, effective: date, replace: bool | None, moment: datetime
) -> _Plan:
    """With `replace` None, it replaces if there is something to replace."""
    submission, day = latest_submission(session, run), day_of(moment)
    if submission is None or submission.state is not ReviewState.APPROVED:
        count = ""
        if submission and submission.state is ReviewState.SUBMITTED and submission.approvals:
            count = f" by {submission.approvals_needed} people, only by "
            count += ", ".join(approval.by for approval in submission.approvals)
        raise ConflictError(f"{run.label} has not been approved{count}")
    if not _FIRST_YEAR <= effective.year <= day.year + _MOST_YEARS_AHEAD:
        raise InputError(f"{effective} cannot be a tariff's first day; check the year")
    history = tariff_history(session, run.name)
    taken = _on_day(history, effective)
    if taken and (replace is False or taken.run == run.id):
        advice = "" if taken.run == run.id else "; to supersede it, use `replace` with a reason"
        raise ConflictError(
            f"{run.name} already has a tariff that takes effect on {effective}, "
            f"version {taken.version}{advice}"
        )
    if replace and not taken:
        raise ConflictError(
            f"{run.name} has no publication for {effective} to replace; publish without `replace`"
        )
    if effective < day and _is_settled(session, run.name, history, effective, day):
        raise ConflictError(
            f"{effective} is past, and would change what was in force for {run.name}; "
            f"use {day} or later"
        )
    number = 1 + sum(entry.effective == effective for entry in history)
    followed = predecessor(history, run.id, effective)
    follows = followed.publication if followed else 0
    return _Plan(submission, number, taken, follows, _warnings(history, effective, day))


def _is_settled(
    session: Session, name: str, history: list[Publication], effective: date, day: date
) -> bool:
    """Past dates serve only to enter a name's history, in order, on its first day."""
    return (
        any(day_of(entry.published_at) < day for entry in history)
        or any(effective < entry.effective <= day for entry in standing(history))
        or was_quoted(session, name, effective, day)
    )


def _warnings(history: list[Publication], effective: date, day: date) -> list[Notice]:
    found, ahead = [], (effective - day).days
    if ahead < 0:
        found.append(Notice("odd-date", f"{effective} is in the past. Check the date."))
    elif ahead > _USUAL_DAYS_AHEAD:
        message = f"{effective} is {ahead / 365.25:.1f} years from now. Check the date."
        found.append(Notice("odd-date", message))
    for entry in reversed(standing(history)):
        if entry.effective > effective:
            message = (
                f"{entry.label} will take over on {entry.effective}, unless that publication is "
                "cancelled or replaced."
            )
            found.append(Notice("later-publication", message))
    return found
