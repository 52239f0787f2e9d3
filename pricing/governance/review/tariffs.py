"""The history of publications: what is in force on a day, and what a new tariff would follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from sqlalchemy import select, true
from sqlalchemy.orm import Session

from pricing.governance.dates import calendar_of
from pricing.governance.review.submissions import (
    Revocation,
    SubmittedTariff,
    approvals_of,
    revocation_of,
    submitted_tariff,
)
from pricing.notices import Notice
from pricing.records import fields_of
from pricing.store.tables.governance import (
    DecisionRow,
    PublicationRow,
    RetractionRow,
    RevocationRow,
    SubmissionRow,
)
from pricing.store.tables.runs import RunRow


class PublicationState(StrEnum):
    """`superseded` is by a later day's tariff, and `replaced` by another for the same day."""

    SCHEDULED = "scheduled"
    IN_FORCE = "in force"
    SUPERSEDED = "superseded"
    REPLACED = "replaced"
    CANCELLED = "cancelled"


@dataclass(frozen=True, kw_only=True)
class Publication(SubmittedTariff):
    """An approved tariff, put in force from a date."""

    publication: int
    """The publication's id."""
    state: PublicationState
    in_force: bool
    effective: date
    """Its first day."""
    replaced_on: date | None
    """The first day on which it no longer holds, if that is known."""
    approvers: list[str]
    approved_by: str
    """Who gave the last approval."""
    approved_at: datetime
    published_by: str
    published_at: datetime
    retracted_by: str | None
    """Who replaced or cancelled it."""
    retracted_at: datetime | None
    reason: str | None
    """Why it was replaced or cancelled."""
    # Quotes that were kept before these fields existed lack them.
    retracted_on: date | None = None
    """The day of `retracted_at`, in the database's time zone."""
    revocation: Revocation | None = None
    """It does not end a tariff that is in force: only another publication does."""
    unacknowledged: list[str] | None = None
    """Serious warnings that no approver or publisher acknowledged. Null if not recorded."""

    @property
    def is_scheduled(self) -> bool:
        """Whether its first day is still to come."""
        return self.state is PublicationState.SCHEDULED


def tariff_history(
    session: Session,
    name: str | None = None,
    on: date | None = None,
    limit: int | None = None,
    offset: int = 0,
    known_at: datetime | None = None,
) -> list[Publication]:
    """By name, and latest first. With a date, only those in force on it.

    With `known_at`, it is the history as it stood at that moment.
    """
    retracted = RetractionRow.publication_id == PublicationRow.id
    revoked = RevocationRow.submission_id == SubmissionRow.id
    query = (
        select(PublicationRow, DecisionRow, SubmissionRow, RunRow, RetractionRow, RevocationRow)
        .join_from(PublicationRow, DecisionRow)
        .join_from(DecisionRow, SubmissionRow)
        .join_from(SubmissionRow, RunRow)
        .outerjoin(
            RetractionRow,
            retracted & (RetractionRow.created_at <= known_at if known_at else true()),
        )
        .outerjoin(
            RevocationRow,
            revoked & (RevocationRow.created_at <= known_at if known_at else true()),
        )
        .where(DecisionRow.approved)
        .where(PublicationRow.created_at <= known_at if known_at else true())
        .where(true() if name is None else PublicationRow.name == name)
        .order_by(PublicationRow.name, PublicationRow.effective.desc(), PublicationRow.id.desc())
    )
    approvals = approvals_of(session, query.with_only_columns(SubmissionRow.id).order_by(None))
    calendar, found = calendar_of(session), []
    day = calendar.day_of(known_at) if known_at else calendar.today()
    next_day: dict[str, date] = {}
    for row, decision, submission, run, retraction, revocation in session.execute(query):
        # One that was retracted ends on its first day, so no date falls within it.
        end = row.effective if retraction else next_day.get(row.name)
        if not retraction:
            next_day[row.name] = row.effective
        if on is None or (row.effective <= on and (end is None or on < end)):
            state = _state(row, retraction, end, day)
            as_published = {"name": row.name, "tariff_hash": decision.tariff_hash}
            found.append(
                Publication(
                    **fields_of(submitted_tariff(run, submission), **as_published),
                    publication=row.id,
                    state=state,
                    in_force=state is PublicationState.IN_FORCE,
                    effective=row.effective,
                    replaced_on=end,
                    approvers=[approval.by for approval in approvals[submission.id]],
                    approved_by=decision.decided_by,
                    approved_at=decision.created_at,
                    published_by=row.published_by,
                    published_at=row.created_at,
                    retracted_by=retraction.retracted_by if retraction else None,
                    retracted_at=retraction.created_at if retraction else None,
                    reason=retraction.reason if retraction else None,
                    retracted_on=calendar.day_of(retraction.created_at) if retraction else None,
                    revocation=revocation_of(revocation),
                    unacknowledged=row.unacknowledged,
                )
            )
    return found[offset:][:limit]


def in_force(session: Session, name: str, on: date) -> Publication | None:
    """The name's last standing publication that took effect on or before the date."""
    return next(iter(tariff_history(session, name, on)), None)


def standing(history: Sequence[Publication]) -> list[Publication]:
    """Those that were neither replaced nor cancelled."""
    return [entry for entry in history if entry.retracted_at is None]


def predecessor(
    history: Sequence[Publication], run_id: int, effective: date | None = None
) -> Publication | None:
    """The tariff whose premiums a run's would really follow, from the history of its name.

    With no date, a run that is published follows what came before that publication, and any
    other run follows the last publication, even if that is not yet in force.
    """
    if effective is not None:
        return _followed_on(history, effective)
    own = [entry for entry in history if entry.run == run_id and was_or_will_be_in_force(entry)]
    if not own:
        return next(iter(standing(history)), None)
    place = (own[0].effective, own[0].publication)
    earlier = (entry for entry in history if (entry.effective, entry.publication) < place)
    return next(filter(was_or_will_be_in_force, earlier), None)


def revocation_warnings(publication: Publication) -> list[Notice]:
    """For whoever relies on a tariff that was found wrong."""
    if (revocation := publication.revocation) is None:
        return []
    message = (
        f"The approval of {publication.label} was revoked by {revocation.by} "
        f"({revocation.reason}), but it prices quotes until another run is published in its place."
    )
    return [Notice("revoked-tariff", message)]


def was_or_will_be_in_force(entry: Publication) -> bool:
    """One that was replaced on its first day had been in force until that moment."""
    return not entry.retracted_on or entry.effective <= entry.retracted_on


def _followed_on(history: Sequence[Publication], day: date) -> Publication | None:
    """That day's own publication counts only if it is in force already."""
    for entry in standing(history):
        if entry.effective < day or (entry.effective == day and not entry.is_scheduled):
            return entry
    return None


def _state(
    row: PublicationRow, retraction: RetractionRow | None, end: date | None, day: date
) -> PublicationState:
    if retraction:
        return (
            PublicationState.REPLACED if retraction.replacement_id else PublicationState.CANCELLED
        )
    if day < row.effective:
        return PublicationState.SCHEDULED
    return PublicationState.SUPERSEDED if end and end <= day else PublicationState.IN_FORCE
