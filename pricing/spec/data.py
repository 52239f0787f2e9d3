"""[data]: what to read, and how."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from pricing.spec.filters import Cells, Filter
from pricing.spec.values import Day, Level, Names, Positive, Section, Text
from pricing.text import loose_name
from pricing.urls import without_password

Trend = Annotated[float, Field(gt=0, le=1e6)]
Development = Annotated[float, Field(ge=0.5, le=100)]
CHAIN_LADDER = "chain-ladder"
CHAIN_LADDER_NEEDS = (
    'development = "chain-ladder" needs a claims file with claim_date (the day of the loss) and '
    "booked (the day of each row), and as_of (the day of the extract)"
)


# The tags have brackets so that a message leaves them out of the key.
Markers = Annotated[
    Annotated[Cells, Tag("[cells]")] | Annotated[dict[Text, Cells], Tag("[table]")],
    Discriminator(lambda given: "[table]" if isinstance(given, dict) else "[cells]"),
]
EVERY_COLUMN = "*"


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
    missing: Markers = []

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(codecs.lookup(name).name)
        except LookupError:
            raise ValueError(f"'{name}' is not an encoding; try cp1252 or utf-8") from None
        return name

    @property
    def markers_by_column(self) -> dict[str, list[str]]:
        """`missing` as a table, in which EVERY_COLUMN has the markers that hold everywhere."""
        return self.missing if isinstance(self.missing, dict) else {EVERY_COLUMN: self.missing}

    def markers(self, column: str) -> list[str]:
        """What stands for an empty cell in this column."""
        names = (EVERY_COLUMN, loose_name(column))
        listings = (x for name, x in self.markers_by_column.items() if loose_name(name) in names)
        return list(dict.fromkeys(marker for listing in listings for marker in listing))

    def with_markers_of(self, other: "FileFormat") -> Self:
        """A copy that also takes the other's markers for empty cells."""
        ours, theirs = self.markers_by_column, other.markers_by_column
        both = {name: [*ours.get(name, []), *theirs.get(name, [])] for name in ours | theirs}
        everywhere = both.keys() == {EVERY_COLUMN}
        return self.model_copy(update={"missing": both[EVERY_COLUMN] if everywhere else both})


# Keys that depend on how a file was saved, and not on what it says.
SAVING_KEYS = frozenset({"decimal", "delimiter", "encoding", "sheet", "claims_sheet", "date_order"})


class Reading(FileFormat):
    """The keys of [data] that turn files into a portfolio, which keeps them."""

    amount: Text | Annotated[list[Text], Field(min_length=1)] | None = None
    amount_is_average: bool = False
    count: Text | None = None
    exposure: Text | None = None
    exposure_days: Text | None = None
    units: Text | None = None
    start: Text | None = None
    end: Text | None = None
    end_inclusive: bool = False
    days_per_year: Annotated[float, Field(ge=360, le=366)] = 365.25
    date_order: Literal["dmy", "mdy"] | None = None
    as_of: Day | None = None
    claims_sheet: Text | None = None
    key: Names = []
    customer: Names = []
    period: Text | None = None
    claim_date: Text | None = None
    claim_key: Names = []
    booked: Text | None = None
    claim_rows: Literal["movements", "valuations"] | None = None
    where: Filter = {}
    claims_where: Filter = {}
    current_premium: Text | None = None
    on_invalid: Literal["error", "exclude"] = "error"

    @property
    def amounts(self) -> list[str]:
        """The columns whose sum is the amount."""
        return [self.amount] if isinstance(self.amount, str) else self.amount or []


class DataSpec(Reading):
    """[data]: the sources, how they are read, and what each run may do with their amounts."""

    policies: Text | Query | None = None
    claims: Text | Query | None = None
    portfolio: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    currency: Annotated[Text, Field(max_length=12)] | None = None
    cap: Positive | None = None
    trend: Trend | dict[Level, Trend] = 1.0
    development: (
        Annotated[dict[Level, Development], Field(min_length=1)] | Literal["chain-ladder"] | None
    ) = None
    development_tail: Development | None = None

    @field_validator("development", mode="before")
    @classmethod
    def _table_or_chain_ladder(cls, given: object) -> object:
        if given is None or given == CHAIN_LADDER or isinstance(given, dict):
            return given
        raise ValueError(
            f'give "{CHAIN_LADDER}", or a factor for each period, as {{ 2025 = 1.08, 2026 = 1.45 }}'
        )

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
        if len(set(self.amounts)) < len(self.amounts):
            raise ValueError("amount lists a column twice")
        if self.count in self.amounts:
            raise ValueError(f"'{self.count}' is both the count and an amount")
        if self.units and self.units in (self.exposure, self.exposure_days):
            raise ValueError(
                f"'{self.units}' is both the units and the exposure, so it would count twice. "
                "The exposure is the time on cover; leave it out if each row is a year"
            )
        if self.units and self.units in (*self.amounts, self.count):
            raise ValueError(f"units names '{self.units}', which holds the claims")
        if self.amount_is_average and self.count is None:
            raise ValueError("amount_is_average needs count, the column of the number of claims")
        if self.claim_date and not (self.period or self.start):
            raise ValueError(
                "claim_date picks a policy's row, so it needs period, or start and end"
            )
        if self.claim_rows == "valuations" and not (self.claim_key and self.booked):
            raise ValueError(
                'claim_rows = "valuations" needs claim_key, which tells the claims apart, and '
                "booked, the date of each valuation"
            )
        if isinstance(self.trend, dict) and self.period is None and self.portfolio is None:
            raise ValueError("a trend for each period needs period, the column that names them")
        return self

    @model_validator(mode="after")
    def _can_develop(self) -> Self:
        if self.portfolio is not None:
            return self
        if isinstance(self.development, dict) and self.period is None:
            raise ValueError(
                "development by period needs period, the column that names them; one factor for "
                "all the claims is development_tail"
            )
        if self.development == CHAIN_LADDER and not (
            self.claim_date and self.booked and self.as_of
        ):
            raise ValueError(CHAIN_LADDER_NEEDS)
        return self

    @property
    def reading(self) -> Reading:
        """Only the keys that a portfolio keeps."""
        return Reading.model_construct(**{key: getattr(self, key) for key in Reading.model_fields})
