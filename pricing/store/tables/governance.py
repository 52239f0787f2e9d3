"""Users, and the record of review and publication, which is only ever added to."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, UniqueConstraint, false, text
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document
from pricing.store.tables.base import Base, now

# A query has to spell the condition out like this for the database to use the index on it.
NOT_A_BATCH_OF_QUOTES = text("action <> 'keep quotes'")


class UserRow(Base):
    """A user is disabled, never deleted or renamed, so a name in the record stays one person."""

    __tablename__ = "users"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    password_hash: Mapped[str | None]
    disabled: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)


class TokenRow(Base):
    """`kind` is "api" or "session". Revoking deletes the row."""

    __tablename__ = "tokens"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(ForeignKey("users.id"))
    kind: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    expires_at: Mapped[datetime | None]


class SignInAttemptRow(Base):
    """A recent sign-in that has not succeeded. The name is hashed: people type passwords there."""

    __tablename__ = "sign_in_attempts"

    id: Mapped[int] = mapped_column(primary_key=True)
    name_hash: Mapped[str]
    address: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class SubmissionRow(Base):
    """A run put up for review with one method. `number` counts its submissions."""

    __tablename__ = "submissions"
    __table_args__ = (UniqueConstraint("run_id", "number"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"))
    number: Mapped[int]
    method: Mapped[str]
    tariff_hash: Mapped[str]
    submitted_by: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class SealRow(Base):
    """The hash of just what a quote loads, taken while the whole tariff matched its own hash."""

    __tablename__ = "seals"

    submission_id: Mapped[int] = mapped_column(ForeignKey("submissions.id"), primary_key=True)
    quoting_hash: Mapped[str]


class WithdrawalRow(Base):
    """A submission that was taken back before its decision."""

    __tablename__ = "withdrawals"

    submission_id: Mapped[int] = mapped_column(ForeignKey("submissions.id"), primary_key=True)
    withdrawn_by: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class ReviewPolicyRow(Base):
    """The rules that an admin has set. The last row holds; with none, one approval is enough."""

    __tablename__ = "review_policies"

    id: Mapped[int] = mapped_column(primary_key=True)
    approvals: Mapped[int]
    set_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    require_acknowledgement: Mapped[bool] = mapped_column(server_default=false())
    discard_unused_columns: Mapped[bool] = mapped_column(server_default=false())


class TimeZoneRow(Base):
    """The zone whose midnight brings a tariff into force, from `created_at` on.

    Nobody set the first: it is that of the machine which made or upgraded the database.
    """

    __tablename__ = "time_zones"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    set_by: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class ApprovalRow(Base):
    """One person's approval. The lists have codes of serious warnings; null is from before 0.3."""

    __tablename__ = "approvals"
    __table_args__ = (UniqueConstraint("submission_id", "approved_by"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    submission_id: Mapped[int] = mapped_column(ForeignKey("submissions.id"))
    approved_by: Mapped[str]
    acknowledged: Mapped[list[Any]]
    unacknowledged: Mapped[list[Any] | None]
    created_at: Mapped[datetime] = mapped_column(default=now)


class DecisionRow(Base):
    """The one decision on a submission: a rejection, or the last approval that it needed."""

    __tablename__ = "decisions"

    submission_id: Mapped[int] = mapped_column(ForeignKey("submissions.id"), primary_key=True)
    approved: Mapped[bool]
    reason: Mapped[str | None]
    tariff_hash: Mapped[str]
    decided_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class RevocationRow(Base):
    """An approval that was taken back."""

    __tablename__ = "revocations"

    submission_id: Mapped[int] = mapped_column(
        ForeignKey("decisions.submission_id"), primary_key=True
    )
    reason: Mapped[str]
    revoked_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class PublicationRow(Base):
    """In force from `effective` until the name's next one. `number` counts those for its day."""

    __tablename__ = "publications"
    __table_args__ = (UniqueConstraint("name", "effective", "number"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    effective: Mapped[date]
    submission_id: Mapped[int] = mapped_column(ForeignKey("decisions.submission_id"))
    published_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    number: Mapped[int] = mapped_column(server_default="1")
    acknowledged: Mapped[list[Any] | None]
    unacknowledged: Mapped[list[Any] | None]


class RetractionRow(Base):
    """A publication that no longer counts: it was replaced, or with no replacement cancelled."""

    __tablename__ = "retractions"

    publication_id: Mapped[int] = mapped_column(ForeignKey("publications.id"), primary_key=True)
    replacement_id: Mapped[int | None] = mapped_column(ForeignKey("publications.id"))
    reason: Mapped[str]
    retracted_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class ImpactRow(Base):
    """A method's premiums against an earlier run's, or against the run's own "current" ones."""

    __tablename__ = "impacts"

    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    method: Mapped[str] = mapped_column(primary_key=True)
    earlier_run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), primary_key=True)
    earlier_method: Mapped[str] = mapped_column(primary_key=True)
    change: Mapped[float | None]
    impact: Mapped[Document]


class CommentRow(Base):
    """A remark on a run."""

    __tablename__ = "comments"

    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("runs.id"), index=True)
    author: Mapped[str | None]
    text: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class AuditEntryRow(Base):
    """Every field is kept as the text that was hashed."""

    __tablename__ = "audit_entries"
    __table_args__ = (
        Index(
            "ix_audit_entries_without_quotes",
            "sequence",
            sqlite_where=NOT_A_BATCH_OF_QUOTES,
            postgresql_where=NOT_A_BATCH_OF_QUOTES,
        ),
    )

    sequence: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[str]
    actor: Mapped[str | None]
    action: Mapped[str]
    subject: Mapped[str]
    details: Mapped[str]
    previous_hash: Mapped[str]
    hash: Mapped[str]


class AuditHeadRow(Base):
    """One row, naming the last entry, so that cutting the trail's end shows."""

    __tablename__ = "audit_head"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    sequence: Mapped[int]
    hash: Mapped[str]
