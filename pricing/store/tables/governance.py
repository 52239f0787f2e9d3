"""Users, and the record of review and publication, which is only ever added to."""

from datetime import date, datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from pricing.store.tables.base import Base, now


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


class DecisionRow(Base):
    """The one decision on a submission."""

    __tablename__ = "decisions"

    submission_id: Mapped[int] = mapped_column(ForeignKey("submissions.id"), primary_key=True)
    approved: Mapped[bool]
    reason: Mapped[str | None]
    tariff_hash: Mapped[str]
    decided_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class PublicationRow(Base):
    """In force from `effective` until the name's next publication."""

    __tablename__ = "publications"
    __table_args__ = (UniqueConstraint("name", "effective"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    effective: Mapped[date]
    submission_id: Mapped[int] = mapped_column(ForeignKey("decisions.submission_id"))
    published_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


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
