"""Quotes."""

from datetime import date, datetime
from typing import Any

from pydantic import Field

from pricing.web.api.shapes.common import ABSENT, Notice, Shape
from pricing.web.api.shapes.reviews import Tariff


class Premium(Shape):
    """For one policy-year. With `steps`, the figures that lead to it come too, in their order."""

    __pydantic_extra__: dict[str, float | str | None] = Field(init=False)

    premium: float
    gross_premium: float = ABSENT
    risk_class: str = ABSENT


class _Quote(Shape):
    id: int
    tariff: Tariff
    on: date
    policies: int
    warnings: list[Notice]


class Quote(_Quote):
    """One premium for each policy, in order."""

    quotes: list[Premium]


class QuotedFile(Shape):
    """The file that was priced, and the options that it was read with."""

    name: str
    sha256: str | None
    format: dict[str, Any]


class KeptQuote(_Quote):
    """As it was answered. Of a large file, only the hash and the premiums' `totals` are kept."""

    quoted_at: datetime
    quoted_by: str | None
    inputs: list[dict[str, Any]] | None
    quotes: list[Premium] | None
    file: QuotedFile | None = None
    totals: dict[str, dict[str, Any]] | None = None
