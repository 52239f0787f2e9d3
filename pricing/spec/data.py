"""[data]: what to read, and how."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pricing.spec.values import Names, Positive, Section, Text
from pricing.urls import without_password

Trend = Annotated[float, Field(gt=0, le=1e6)]


class Query(Section):
    """A SELECT on another database."""

    sql: Text
    url: Text | None = None
    url_env: Text | None = None

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url or url_env, the variable that holds the URL")
        return self

    def without_secrets(self) -> "Query":
        """The query as it may be stored or shown."""
        return self.model_copy(update={"url": self.url and without_password(self.url)})


class FileFormat(Section):
    """What settles a file's ambiguities."""

    decimal: Literal[".", ","] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    encoding: Text | None = None
    sheet: Text | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding; try cp1252 or utf-8") from None
        return name


class DataSpec(FileFormat):
    """[data]"""

    policies: Text | Query | None = None
    portfolio: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    amount: Text | None = None
    count: Text | None = None
    exposure: Text | None = None
    exposure_days: Text | None = None
    start: Text | None = None
    end: Text | None = None
    end_inclusive: bool = False
    days_per_year: Annotated[float, Field(ge=360, le=366)] = 365.25
    date_order: Literal["dmy", "mdy"] | None = None
    claims: Text | Query | None = None
    claims_sheet: Text | None = None
    key: Names = []
    period: Text | None = None
    current_premium: Text | None = None
    on_invalid: Literal["error", "exclude"] = "error"
    cap: Positive | None = None
    trend: Trend | dict[str, Trend] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.portfolio is not None and (self.policies or self.claims):
            raise ValueError("give either policies or portfolio, not both")
        if self.claims and not self.key:
            raise ValueError("claims needs key, the column or columns that join the two tables")
        if (self.start is None) != (self.end is None):
            raise ValueError("start and end go together")
        if sum(name is not None for name in (self.exposure, self.exposure_days, self.start)) > 1:
            raise ValueError("give only one of exposure, exposure_days, and start with end")
        return self
