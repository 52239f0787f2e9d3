"""How much of a whole year's book the latest year is."""

import re

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.notices import Notice, listed
from pricing.portfolio.checks.earning import unearned_years
from pricing.portfolio.customers import NO_CUSTOMER
from pricing.portfolio.extract.exposure import PolicyDates
from pricing.portfolio.snapshot import Portfolio
from pricing.portfolio.years import DAYS_IN_YEAR, Years
from pricing.spec import advice

_WHOLE = 0.97
_SHORTER = 0.9
_FAR_SMALLER = 0.55
_LONGEST_QUARTER = 0.27
_FEWEST_ROWS = 50


def earned_share(
    portfolio: Portfolio, dates: PolicyDates | None, key: Ints | None
) -> tuple[float, list[Notice]]:
    """`key` has a code for each policy that has several rows."""
    years, earned = portfolio.years, float(portfolio.book.exposure.sum())
    if not earned:
        return 1.0, []
    share = earned / _whole_year(portfolio, dates) if dates else _of_calendar(portfolio)
    if share < _WHOLE:
        which = f"The latest year, {portfolio.book.name}," if years else "The book"
        message = (
            f"{which} has earned {earned:,.0f} years of exposure, {share:.0%} of a whole year's. "
            f"Its policies stand for a book of {earned / share:,.0f} years."
        )
        return share, [Notice("partial-year", message)]
    if years is None or len(years.column.levels) < 2:
        return 1.0, []
    return _inferred(portfolio, years, key)


def _whole_year(portfolio: Portfolio, dates: PolicyDates) -> float:
    """What the book's rows were written for; or, in a year that is not over, those in force."""
    rows, earned = portfolio.book.rows, portfolio.book.exposure
    written = earned + (dates.expiry - dates.end)[rows] / DAYS_IN_YEAR
    whole = float(np.maximum(earned, np.minimum(written, 1)).sum())
    last = dates.end.max()
    if (years := portfolio.years) and years.spans and not portfolio.has_cells:
        first, after = years.spans[-1]
        # Policies written in the last month of a year run on long after it.
        if min(after, last + 1) - first < _WHOLE * DAYS_IN_YEAR:
            return max(whole, float(np.sum(dates.end == last)))
    return whole


def _of_calendar(portfolio: Portfolio) -> float:
    """The part of a year that the latest year's periods had lasted by the day of the extract."""
    years, spans = portfolio.years, portfolio.period_spans
    if years is None or years.spans is None or spans is None:
        return 1.0
    end = np.inf if portfolio.as_of is None else portfolio.as_of + 1
    own = [span for span in spans if span.first >= years.spans[-1].first]
    share = sum(min(span.after, end) - span.first for span in own) / DAYS_IN_YEAR
    exposure = portfolio.book.exposure
    if unearned_years(portfolio).sum() > 0.01 * exposure.sum():
        return 1.0
    # A lone month may merely name the year that ends or starts with it.
    longest = max(span.days for span in own) / DAYS_IN_YEAR
    fits = np.quantile(exposure, 0.9) <= 1.1 * longest or longest > _WHOLE
    return share if (fits or len(own) >= 3) and share > 0 else 1.0


def _inferred(portfolio: Portfolio, years: Years, key: Ints | None) -> tuple[float, list[Notice]]:
    """Where no date says so, from the exposure of each policy in the last two years."""
    names, codes = years.column.levels, years.column.codes
    before, latest = (
        _by_policy(portfolio.exposure, key, codes == len(names) - back) for back in (2, 1)
    )
    if not before.any() or len(before) < _FEWEST_ROWS:
        return 1.0, []
    usual, longest = np.quantile(before, 0.98), np.quantile(latest, 0.98)
    if years.spans is None and usual <= _LONGEST_QUARTER and not re.search("(?i)y|/", names[-1]):
        message = (
            f"The periods {listed(names, 4)} name no dates, so each is taken for a year, and "
            f"{names[-1]} alone for the book. But no policy has much over {usual:.2f} years in "
            "one, so the margin is too high. Write them as 2025-01 or 2025Q1 in data.period."
        )
        return 1.0, [Notice("short-period", message)]
    ratio, remedy = latest.sum() / before.sum(), advice.on_as_of(portfolio.as_of is not None)
    said = f"The latest year, {names[-1]}, has {ratio:.0%} of the exposure of {names[-2]}"
    if _SHORTER < usual < 1 / _SHORTER and 0 < longest < _SHORTER * usual and ratio < _WHOLE:
        message = (
            f"{said}, and hardly a policy has over {longest:.2f} years in it. It is taken for that "
            f"part of a year, and stands for a whole year's book. {remedy}"
        )
        return float(longest), [Notice("short-period", message)]
    is_over = years.spans and (portfolio.as_of or 0) + 1 >= years.spans[-1].after
    if ratio < _FAR_SMALLER and not is_over:
        message = (
            f"{said}, and is the book in force. If it is only part of a year, the income is too "
            f"low and the margin too high. {remedy}"
        )
        return 1.0, [Notice("short-period", message)]
    return 1.0, []


def _by_policy(exposure: Floats, key: Ints | None, chosen: Flags) -> Floats:
    if key is None:
        return exposure[chosen]
    keyed = chosen & (key != NO_CUSTOMER)
    totals = sum_by(key[keyed], exposure[keyed], 0)
    return (
        np.concatenate([totals[totals > 0], exposure[chosen & ~keyed]])
        if totals.any()
        else exposure[chosen]
    )
