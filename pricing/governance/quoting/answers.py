"""Quotes as they are answered, and as they are found again."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from pricing.governance.review.tariffs import Publication
from pricing.notices import Notice
from pricing.records import Document, Record, Versioned

Premiums = Annotated[
    dict[str, float | str | None],
    Field(
        description="For one policy-year. With `steps`, the figures that lead to it come too.",
        json_schema_extra={
            "required": ["premium"],
            "properties": {
                "premium": {"type": "number"},
                "gross_premium": {"type": "number"},
                "risk_class": {"type": "string"},
            },
        },
    ),
]


@dataclass(frozen=True, kw_only=True)
class QuoteSummary(Record):
    """What an answer has besides its premiums."""

    tariff: Publication
    """As it stood when it priced the quote."""
    on: date
    """The day whose tariff was asked for."""
    policies: int
    warnings: list[Notice]


@dataclass(frozen=True, kw_only=True)
class Quote(QuoteSummary):
    """An answer to a request for premiums."""

    id: int
    """It is kept under this number."""
    quotes: list[Premiums]
    """One for each policy, in order."""


@dataclass(frozen=True, kw_only=True)
class QuotedFile(Record):
    """A file that was priced."""

    name: str
    sha256: str | None
    """Null for what cannot be read twice, such as a pipe."""
    format: Document
    """The options that it was read with."""


@dataclass(frozen=True, kw_only=True)
class PremiumTotal(Record):
    """One column of a file's premiums."""

    sum: float
    sha256: str
    """Of the premiums in order, as little-endian doubles."""


@dataclass(frozen=True, kw_only=True)
class KeptQuote(QuoteSummary):
    """A quote as it was answered, with what was asked."""

    id: int
    quoted_at: datetime
    quoted_by: str | None
    inputs: list[Document] | None
    """The policies. Null for a large file, as `quotes` is: its hash and `totals` stand in."""
    erased_columns: int = 0
    """How many columns that no premium depended on were erased from `inputs`, or never kept."""
    quotes: list[Premiums] | None
    file: QuotedFile | None = None
    totals: dict[str, PremiumTotal] | None = None
    """Of a file, by column."""


@dataclass(frozen=True, kw_only=True)
class ListedQuote(Versioned):
    """A kept quote without its policies."""

    id: int
    quoted_at: datetime
    quoted_by: str | None
    publication: int
    method: str
    on: date
    """The day whose tariff was asked for."""
    policies: int
    premium: float
    """The sum of its risk premiums."""
    gross_premium: float | None
    """The sum of its gross premiums, if the tariff has them."""
