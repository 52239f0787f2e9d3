"""When the claims of each past year happened, and when next year's will."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.notices import Notice
from pricing.portfolio.snapshot import Portfolio

# In years from the latest claims to the date that is forecast.
_FAR_AHEAD, _FURTHEST_AHEAD = 4, 25
# A tariff may start a little before the extract is made.
_BACKDATING = 0.25
# With this share of the losses after their period's end, the periods are years of underwriting.
_LATE_LOSSES = 0.1


@dataclass(frozen=True)
class Calendar:
    """Mean days of loss, in years: 2025.5 is the middle of 2025.

    Unless `dated`, nothing tells when the years were, and they are counted from 0.
    """

    times: Floats
    target: float
    dated: bool
    notices: list[Notice] = field(default_factory=list)

    @property
    def target_day(self) -> date | None:
        """The date that is forecast."""
        if not self.dated:
            return None
        first, after = (date(int(self.target) + at, 1, 1) for at in (0, 1))
        return first + (after - first) * (self.target % 1)


def in_years(day: float) -> float:
    """A day's number, as by `date.toordinal`, as a year with a fraction."""
    year = date.fromordinal(int(day)).year
    first, last = date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()
    return year + (day - first) / (last + 1 - first)


def year_codes(portfolio: Portfolio) -> tuple[Ints, int]:
    """Each policy's year, and how many there are. Without periods all is one year."""
    if portfolio.years is None:
        return np.zeros(len(portfolio.amount), np.intp), 1
    return portfolio.years.column.codes, len(portfolio.years.column.levels)


def calendar_of(portfolio: Portfolio, effective: date | None) -> Calendar:
    """A tariff's policies start within a year and last one, so they claim a year on, on average."""
    past = _dated(portfolio)
    if past is None and effective is not None:
        raise InputError(
            "total.effective needs to know when the claims happened. Give data.period, with "
            "periods such as 2025 or 2025Q3, or data.as_of, the day on which the data end"
        )
    if past is None:
        years = year_codes(portfolio)[1]
        return Calendar(np.arange(float(years)), float(years), dated=False)
    times, end, following = past
    if effective is None:
        return Calendar(times, following, dated=True)
    start = in_years(effective.toordinal())
    ahead = start + 1 - times[-1]
    where = f"total.effective is {effective}, but the latest claims are of {int(times[-1])}"
    if not 0 < ahead <= _FURTHEST_AHEAD:
        raise InputError(f"{where}. It is the first day of the new tariff")
    notices = []
    if start < end - _BACKDATING:
        message = (
            f"{where} and go on past that day, so too little trend is allowed for. Set it to the "
            "first day of the new tariff."
        )
        notices.append(Notice("forecast-date", message))
    elif ahead > _FAR_AHEAD:
        message = f"{where}, so the trend is carried on for {ahead:.1f} years. Check the date."
        notices.append(Notice("forecast-date", message))
    return Calendar(times, start + 1, True, notices)


def _dated(portfolio: Portfolio) -> tuple[Floats, float, float] | None:
    """Each year's mean day of loss, the end of the data, and the mean day of the year after."""
    (codes, years), claims = year_codes(portfolio), portfolio.claims
    spans = portfolio.years.spans if portfolio.years else None
    losses = claims.loss_day if len(claims.policy) else None
    extracted = np.inf if portfolio.as_of is None else in_years(portfolio.as_of + 1)
    if spans is None:
        if losses is not None and (latest := codes[claims.policy] == years - 1).any():
            middle = in_years(losses[latest].mean())
        elif portfolio.as_of is not None:
            middle = extracted - 0.5
        else:
            return None
        times = middle - np.arange(years, dtype=np.float64)[::-1]
        return times, min(middle + 0.5, extracted), middle + 1
    first, after = np.array([[in_years(day) for day in span] for span in spans]).T
    times = (first + np.clip(extracted, first, after)) / 2
    end, following = min(float(after[-1]), extracted), float(after[-1]) + 0.5
    if losses is not None:
        year = codes[claims.policy]
        if np.mean(losses >= np.array(spans)[year, 1]) > _LATE_LOSSES:
            days, counts = sum_by(year, losses, years), np.bincount(year, minlength=years)
            times[counts > 0] = [in_years(day) for day in days[counts > 0] / counts[counts > 0]]
            times = np.maximum.accumulate(times)
            following = max(following + 0.5, float(times[-1]) + 0.5)
    return times, end, following
