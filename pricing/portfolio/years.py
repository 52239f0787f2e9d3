"""Periods summed into years, counted back from the latest."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.estimators.arrays import Flags
from pricing.portfolio.levels import Coded

DAYS_IN_YEAR = 365.25

_SHORTEST_YEAR = 360


class Span(NamedTuple):
    """A period's first day and the day after its last, as by `date.toordinal`."""

    first: int
    after: int

    @property
    def days(self) -> int:
        """How long it lasts."""
        return self.after - self.first


@dataclass(frozen=True)
class Years:
    """Each policy's year. The levels are in the order of time, and the last is the book's.

    A period of a year or more keeps its name. Shorter ones are summed under a name such as
    "2025Q3 to 2026Q2", or "2025" if they fill that year. A span reaches from a year's first
    period to its last, so the earliest may be short. `spans` is None where the periods name no
    dates, and each is then taken for a year.
    """

    column: Coded
    spans: list[Span] | None

    def take(self, rows: Flags, period_spans: list[Span] | None) -> "Years":
        """Those of some policies, whose own periods may begin later in their first year."""
        column = self.column.take(rows)
        if self.spans is None or period_spans is None:
            return Years(column, None)
        spans, first = dict(zip(self.column.levels, self.spans, strict=True)), period_spans[0].first
        kept = (spans[name] for name in column.levels)
        return Years(column, [Span(max(span.first, first), span.after) for span in kept])


def sum_into_years(periods: Coded, spans: list[Span] | None) -> Years:
    """`spans` has one entry for each level of the periods."""
    if spans is None or all(span.days >= _SHORTEST_YEAR for span in spans):
        return Years(periods, spans)
    end = date.fromordinal(spans[-1].after)
    ages = [_whole_years(date.fromordinal(span.after), end) for span in spans]
    _, first, year = np.unique(np.negative(ages), return_index=True, return_inverse=True)
    bounds = list(zip(first.tolist(), [*(first[1:] - 1).tolist(), len(spans) - 1], strict=True))
    summed = [Span(spans[start].first, spans[stop].after) for start, stop in bounds]
    names = [
        _name(periods.levels[start], periods.levels[stop], span)
        for (start, stop), span in zip(bounds, summed, strict=True)
    ]
    return Years(Coded(names, year[periods.codes]), summed)


def _whole_years(earlier: date, later: date) -> int:
    return later.year - earlier.year - ((later.month, later.day) < (earlier.month, earlier.day))


def _name(first: str, last: str, span: Span) -> str:
    year = date.fromordinal(span.first).year
    if span == (date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()):
        return str(year)
    return first if first == last else f"{first} to {last}"
