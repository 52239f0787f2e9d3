"""Whether a run may be published from a date, and what to warn of if it may."""

from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy.orm import Session

from pricing.errors import ConflictError, InputError
from pricing.governance.dates import calendar_of
from pricing.governance.quoting.tracing import was_quoted
from pricing.governance.review.decisions import require_unrevoked
from pricing.governance.review.submissions import ReviewState, Submission, latest_submission
from pricing.governance.review.tariffs import Publication, predecessor, standing, tariff_history
from pricing.notices import Notice
from pricing.store.tables.runs import RunRow

_FIRST_YEAR, _MOST_YEARS_AHEAD, _USUAL_DAYS_AHEAD = 1900, 100, 400


@dataclass(frozen=True)
class Plan:
    """A publication that the rules allow."""

    submission: Submission
    number: int
    replaces: Publication | None
    follows: int
    warnings: list[Notice]


def starting_on(history: list[Publication], day: date) -> Publication | None:
    """The publication that stands for this first day, if any."""
    return next((entry for entry in standing(history) if entry.effective == day), None)


def plan_publication(
    session: Session, run: RunRow, effective: date, replace: bool | None, moment: datetime
) -> Plan:
    """With `replace` None, it replaces if there is something to replace."""
    submission, day = latest_submission(session, run), calendar_of(session).day_of(moment)
    if submission:
        require_unrevoked(submission)
    if submission is None or submission.state is not ReviewState.APPROVED:
        count = ""
        if submission and submission.state is ReviewState.SUBMITTED and submission.approvals:
            count = f" by {submission.approvals_needed} people, only by "
            count += ", ".join(approval.by for approval in submission.approvals)
        raise ConflictError(f"{run.label} has not been approved{count}")
    if not _FIRST_YEAR <= effective.year <= day.year + _MOST_YEARS_AHEAD:
        raise InputError(f"{effective} cannot be a tariff's first day; check the year")
    history = tariff_history(session, run.name)
    taken = starting_on(history, effective)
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
    warnings = _warnings(history, effective, day) + _earlier_retractions(history, run.id)
    return Plan(submission, number, taken, follows, warnings)


def _is_settled(
    session: Session, name: str, history: list[Publication], effective: date, day: date
) -> bool:
    """Past dates serve only to enter a name's history, in order, on its first day."""
    calendar = calendar_of(session)
    return (
        any(calendar.day_of(entry.published_at) < day for entry in history)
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


def _earlier_retractions(history: list[Publication], run_id: int) -> list[Notice]:
    return [
        Notice(
            "retracted-before",
            f"{entry.label} was {entry.state} on {entry.retracted_on} by {entry.retracted_by} "
            f"({entry.reason}). Check that this no longer holds.",
        )
        for entry in history
        if entry.run == run_id and entry.retracted_at
    ]
