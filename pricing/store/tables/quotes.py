"""The record of quotes."""

from sqlalchemy import BigInteger, Index
from sqlalchemy.orm import Mapped, mapped_column

from pricing.store.tables.base import Base


class QuoteRow(Base):
    """A request for premiums and its answer, kept as the text that was hashed."""

    __tablename__ = "quotes"
    __table_args__ = (Index(None, "name", "day"),)

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    at: Mapped[str]
    actor: Mapped[str | None]
    name: Mapped[str]
    version: Mapped[int]
    day: Mapped[str]
    request: Mapped[str]
    answer: Mapped[str]


class QuoteExtrasRow(Base):
    """The columns that no premium depended on, as JSON. No hash covers them, so they can go."""

    __tablename__ = "quote_extras"

    quote_id: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    policies: Mapped[str]


class QuoteRedactionRow(Base):
    """Version 0.2.0 hashed those columns too, so erasing them gave the quote another hash.

    `entry` is the sequence number of the audit entry that vouches for both hashes.
    """

    __tablename__ = "quote_redactions"

    quote_id: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    original_hash: Mapped[str]
    entry: Mapped[int]


class QuoteBatchRow(Base):
    """Where to find the audit entry of quotes that were kept together."""

    __tablename__ = "quote_batches"

    last_quote: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    first_quote: Mapped[int] = mapped_column(BigInteger)
    entry: Mapped[int]


class QuoteNumberingRow(Base):
    """One row: where this database was when it last gave out a quote's id."""

    __tablename__ = "quote_numbering"

    id: Mapped[int] = mapped_column(BigInteger, primary_key=True, autoincrement=False)
    mark: Mapped[str]
