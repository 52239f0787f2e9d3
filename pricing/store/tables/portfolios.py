"""Portfolios, which never change.

The long tables have no foreign keys: PostgreSQL would check each row of a bulk load by itself.
"""

import re
from datetime import date, datetime
from typing import Any

from sqlalchemy import BigInteger
from sqlalchemy.orm import Mapped, mapped_column

from pricing.records import Document
from pricing.store.tables.base import Base, now


class PortfolioRow(Base):
    """`levels` lists each rating column's levels, and `periods` the periods in order.

    `counts_from` is "policies" where policies.claim_count holds the claim counts, and "claims"
    where they are the positive claim rows. `period_spans` has each period's first day and the day
    after its last, and `reading` the keys of [data] that made the portfolio. A null
    `hash_version` is 1. `covers` has each one's name, held column and own keys. The rest describes
    the first import.
    """

    __tablename__ = "portfolios"

    id: Mapped[int] = mapped_column(primary_key=True)
    content_hash: Mapped[str] = mapped_column(unique=True)
    policies: Mapped[int]
    claims: Mapped[int]
    key_names: Mapped[list[Any]]
    has_current_premium: Mapped[bool]
    levels: Mapped[Document] = mapped_column(deferred=True)
    source: Mapped[str]
    reconciliation: Mapped[Document]
    warnings: Mapped[list[Any]]
    created_at: Mapped[datetime] = mapped_column(default=now)
    counts_from: Mapped[str | None]
    period_name: Mapped[str | None]
    periods: Mapped[list[Any] | None]
    period_spans: Mapped[list[Any] | None]
    earned_share: Mapped[float | None]
    has_customers: Mapped[bool | None]
    reading: Mapped[Document | None]
    hash_version: Mapped[int | None]
    covers: Mapped[list[Any] | None]


class ProfileRow(Base):
    """A distinct combination of the rating columns."""

    __tablename__ = "profiles"
    __table_args__ = ({"sqlite_with_rowid": False},)

    portfolio_id: Mapped[int] = mapped_column(primary_key=True)
    profile: Mapped[int] = mapped_column(primary_key=True)
    levels: Mapped[Document]


class PolicyRow(Base):
    """`amount` is the policy's claims less recoveries. `period` indexes portfolios.periods."""

    __tablename__ = "policies"
    __table_args__ = ({"sqlite_with_rowid": False},)

    portfolio_id: Mapped[int] = mapped_column(primary_key=True)
    policy: Mapped[int] = mapped_column(primary_key=True)
    exposure: Mapped[float]
    amount: Mapped[float]
    profile: Mapped[int]
    current_premium: Mapped[float | None]
    policy_key: Mapped[str | None]
    claim_count: Mapped[float | None]
    period: Mapped[int | None]
    customer: Mapped[int | None]


class ClaimRow(Base):
    """A row of the claims file as a movement, or a policy's own amount."""

    __tablename__ = "claims"
    __table_args__ = ({"sqlite_with_rowid": False},)

    portfolio_id: Mapped[int] = mapped_column(primary_key=True)
    claim: Mapped[int] = mapped_column(primary_key=True)
    policy: Mapped[int]
    amount: Mapped[float]
    claim_key: Mapped[str | None]
    loss_date: Mapped[date | None]
    booked_date: Mapped[date | None]
    cover: Mapped[int | None]


class PolicyCoverRow(Base):
    """A cover that a policy holds. `cover` indexes portfolios.covers, as it does in claims.

    The count and the premium are 0 for a cover whose keys name no such column.
    """

    __tablename__ = "policy_covers"
    __table_args__ = ({"sqlite_with_rowid": False},)

    portfolio_id: Mapped[int] = mapped_column(primary_key=True)
    entry: Mapped[int] = mapped_column(primary_key=True)
    cover: Mapped[int]
    policy: Mapped[int]
    amount: Mapped[float]
    claim_count: Mapped[float]
    current_premium: Mapped[float]


# How a spec refers to an upload.
UPLOAD_REFERENCE = re.compile(r"upload:([0-9]{1,9})")


class UploadRow(Base):
    """A file sent over HTTP. It lives here because services share no disk."""

    __tablename__ = "uploads"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    content: Mapped[bytes] = mapped_column(deferred=True)
    uploaded_by: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
