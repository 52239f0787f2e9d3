"""Taking the claims so far to their ultimate amounts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.notices import Notice, listed
from pricing.portfolio.claims import claimant_counts
from pricing.portfolio.extract.amounts import net_amounts
from pricing.portfolio.snapshot import Portfolio
from pricing.portfolio.years import DAYS_IN_YEAR
from pricing.ratemaking.years.calendar import year_codes
from pricing.ratemaking.years.emergence import observed_emergence
from pricing.ratemaking.years.period_keys import period_keys
from pricing.ratemaking.years.triangle import Projection, Triangle, project
from pricing.spec.data import CHAIN_LADDER, DataSpec

_NOTABLE_FACTOR, _LARGE_LAST_FACTOR = 1.02, 1.05
# Mack's error of all the ultimates, as a share of them.
_LARGE_ERROR = 0.10
# A claim that is a few days old must not stand for hundreds.
_LEAST_EMERGED = 0.05


@dataclass(frozen=True)
class Developed:
    """The portfolio with ultimate amounts. `errors` has Mack's standard error of each year's."""

    portfolio: Portfolio
    errors: Floats | None = None
    triangle: Triangle | None = None
    notices: list[Notice] = field(default_factory=list)


def develop(portfolio: Portfolio, data: DataSpec) -> Developed:
    """Each movement is multiplied by its factor. The number of claims stays as it is."""
    claims, tail = portfolio.claims, data.development_tail or 1.0
    if data.development == CHAIN_LADDER:
        return _by_chain_ladder(portfolio, data)
    if isinstance(data.development, dict):
        factors, notices = _by_period(portfolio, data.development)
        return Developed(_multiplied(portfolio, tail * factors[claims.policy]), notices=notices)
    return Developed(portfolio if tail == 1 else _multiplied(portfolio, tail))


def _multiplied(portfolio: Portfolio, factors: Floats | float) -> Portfolio:
    claims = replace(portfolio.claims, amount=portfolio.claims.amount * factors)
    amount = net_amounts(claims.policy, claims.amount, len(portfolio.amount))
    count = None if portfolio.count is None else claimant_counts(portfolio.count, amount)
    return replace(portfolio, claims=claims, amount=amount, count=count)


def _by_chain_ladder(portfolio: Portfolio, data: DataSpec) -> Developed:
    found, tail = project(portfolio), data.development_tail or 1.0
    (codes, years), claims = year_codes(portfolio), portfolio.claims
    year = codes[claims.policy]
    if portfolio.years and claims.amount[year == years - 1].sum() <= 0:
        raise InputError(
            f"nothing is booked yet for {portfolio.years.column.levels[-1]}, so the chain ladder "
            "has nothing to develop. Leave that period out with data.where"
        )
    return Developed(
        _multiplied(portfolio, tail * _shared_by_age(portfolio, found, year)),
        tail * np.abs(sum_by(year, claims.amount * found.errors, years)),
        found.triangle,
        _triangle_notices(found.triangle, data),
    )


def _shared_by_age(portfolio: Portfolio, found: Projection, year: Ints) -> Floats:
    """Each movement's factor, where a year of loss falls in two years of underwriting.

    The later of the two has the younger losses, and so more of what is still to come.
    """
    years, claims, origins = int(year.max()) + 1, portfolio.claims, int(found.origins.max()) + 1
    cell = found.origins * years + year

    def by_cell(values: Floats) -> Floats:
        return sum_by(cell, values, origins * years).reshape(origins, years)

    booked = by_cell(claims.amount)
    if np.count_nonzero(booked, axis=1).max() < 2:
        return found.factors
    pattern = observed_emergence(portfolio, 1.0)
    assert pattern and claims.loss_day is not None and portfolio.as_of
    ages = (portfolio.as_of - claims.loss_day) / DAYS_IN_YEAR
    emerged = np.clip(np.interp(ages, pattern["ages"], pattern["amounts"]), _LEAST_EMERGED, 1)
    coming = np.maximum(by_cell(claims.amount * (1 / emerged - 1)), 0) * (booked > 0)
    reserves = by_cell(claims.amount * (found.factors - 1)).sum(axis=1, keepdims=True)
    shared = (reserves > 0) & (coming.sum(axis=1, keepdims=True) > 0)
    shares = coming / np.where(shared, coming.sum(axis=1, keepdims=True), 1)
    factors = 1 + reserves * shares / np.where(booked > 0, booked, 1)
    return np.where(shared[found.origins, 0], factors.ravel()[cell], found.factors)


def _triangle_notices(triangle: Triangle, data: DataSpec) -> list[Notice]:
    notices, error, last = [], triangle["standard_error"], triangle["factors"][-1]
    if error > _LARGE_ERROR * sum(triangle["ultimates"]):
        message = (
            f"The triangle is thin: the chain ladder adds {triangle['reserve']:,.0f}, with a "
            f"standard error of {error:,.0f}. Leave the newest period out with data.where, or "
            "give the reserving team's factors in data.development."
        )
        notices.append(Notice("uncertain-development", message))
    if last > _NOTABLE_FACTOR and data.development_tail is None:
        message = (
            f"The oldest claims still grew by {last - 1:.1%} in their last year, and the chain "
            "ladder adds nothing beyond it. Set data.development_tail, to 1 if no more will come."
        )
        code = "uncertain-development" if last > _LARGE_LAST_FACTOR else "no-development-tail"
        notices.append(Notice(code, message))
    return notices


def _by_period(portfolio: Portfolio, table: Mapping[str, float]) -> tuple[Floats, list[Notice]]:
    """Each policy's factor. A period takes its own, or else its year's, or else 1."""
    if portfolio.period is None or portfolio.years is None:
        raise InputError("data.development is given by period, but the portfolio has none")
    period, keys = portfolio.period, period_keys(portfolio, table)
    factors = np.array([1.0 if key is None else table[key] for key in keys])
    unused, notices = [name for name in table if name not in keys], []
    if unused and keys[-1] is None:
        raise InputError(
            f"data.development has a factor for {listed(unused)}, which is no period, and none "
            f"for the latest, {period.levels[-1]}. The periods are {listed(period.levels)}"
        )
    if unused:
        message = f"data.development has factors for periods that are not there: {listed(unused)}."
        notices.append(Notice("unused-development", message, len(unused)))
    first = next(at for at, key in enumerate(keys) if key is not None)
    if abs(np.log(factors[first:])).max() > np.log(_NOTABLE_FACTOR) and None in keys[first:]:
        skipped = [x for x, key in zip(period.levels[first:], keys[first:], strict=True) if not key]
        message = (
            f"data.development develops {period.levels[first]} but not the later "
            f"{listed(skipped)}. Is it last year's table? Give each later period a factor, "
            "even if that is 1."
        )
        notices.append(Notice("incomplete-year", message, len(skipped)))
    return factors[period.codes], notices
