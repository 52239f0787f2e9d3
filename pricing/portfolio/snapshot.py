"""A checked portfolio, as it is hashed, stored and priced."""

from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

from pricing.estimators.arrays import Floats, Ints
from pricing.notices import Notice
from pricing.portfolio.book import Book
from pricing.portfolio.claims import Claims
from pricing.portfolio.covers.held import HeldCover, cover_portfolio
from pricing.portfolio.hashing import content_hash
from pricing.portfolio.levels import Coded
from pricing.portfolio.years import Span, Years, sum_into_years
from pricing.records import Document
from pricing.spec.data import Reading

_LONGEST_MEAN_POLICY = 5


@dataclass(frozen=True)
class Portfolio:
    """One entry a policy, unless said otherwise.

    A profile is a distinct combination of the rating columns before any banding; `columns`
    has one entry a profile. `amount` is the policy's claims less recoveries. `position`
    counts the source's policies from 1, including those filtered or left out as invalid.
    `count` is each policy's claims, if the source tells them: at least 1 for a claimant, and 0
    for any other. Unless `count_is_stated`, it follows from the claims, and is not stored.

    The levels of `period` are in the order of time, and `period_spans` has one entry for each.
    `earned_share` is how much of a whole year's book the latest year's exposure is.
    `customer` is a code that rows of one customer share; None if no two rows do.
    `reading` is how the files were read; None if a release before 0.3 stored the portfolio.
    With `covers`, the amounts and current premiums are sums over those that a policy holds.
    A cover's own portfolio has the `years_of_whole`, since it may lack some of their periods.
    """

    exposure: Floats
    amount: Floats
    profile: Ints
    columns: dict[str, Coded]
    position: Ints
    claims: Claims
    current_premium: Floats | None = None
    key_names: list[str] = field(default_factory=list)
    count: Floats | None = None
    count_is_stated: bool = False
    period: Coded | None = None
    period_name: str | None = None
    period_spans: list[Span] | None = None
    earned_share: float = 1.0
    customer: Ints | None = None
    reading: Reading | None = None
    covers: dict[str, HeldCover] = field(default_factory=dict)
    years_of_whole: Years | None = None

    @cached_property
    def years(self) -> Years | None:
        """Each policy's year, if there are periods."""
        if self.period is None:
            return None
        return self.years_of_whole or sum_into_years(self.period, self.period_spans)

    @cached_property
    def book(self) -> Book:
        """The policies in force."""
        if self.years is None:
            return Book(None, self.exposure, self.earned_share)
        year = self.years.column
        latest = year.codes == len(year.levels) - 1
        return Book(latest, self.exposure, self.earned_share, year.levels[-1])

    @property
    def has_cells(self) -> bool:
        """Whether its rows are too long to be single policies."""
        return float(self.exposure.mean()) > _LONGEST_MEAN_POLICY

    def of_cover(self, name: str) -> "Portfolio":
        """A cover as a portfolio of its own. The cover with no name is the whole."""
        return cover_portfolio(self, name) if name else self

    @property
    def as_of(self) -> int | None:
        """The day of the extract, if it is known, as by `date.toordinal`."""
        return self.reading.as_of.toordinal() if self.reading and self.reading.as_of else None


@dataclass(frozen=True)
class Import:
    """A portfolio fresh from its source, with what only storing and reporting need.

    `days` has each policy's first day, and the day after its last earned one, if the file does.
    """

    portfolio: Portfolio
    keys: pa.ChunkedArray | None
    source: str
    source_rows: Ints
    reconciliation: Document
    notices: list[Notice]
    days: tuple[Floats, Floats] | None = None

    @cached_property
    def content_hash(self) -> str:
        """The same for the same policies and claims, read alike, whatever the file's format."""
        return content_hash(self.portfolio, self.keys)
