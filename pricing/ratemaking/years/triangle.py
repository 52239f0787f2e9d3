"""The claims as a triangle, and what the chain ladder makes of each of their rows."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from typing_extensions import TypedDict

from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.years.chain_ladder import ChainLadder, chain_ladder
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.years.calendar import in_years
from pricing.spec.data import CHAIN_LADDER_NEEDS

_MOST_ORIGINS = 200


class Triangle(TypedDict):
    """Cumulative amounts by year of loss and by age, with the chain ladder's results.

    `months` are the ages, from the start of the year of loss. `factors` lead from each age to the
    next. If `part_year`, the newest year has not ended, and the first factor compares only the
    same part of each earlier year. No figure here includes data.development_tail.
    """

    origins: list[str]
    months: list[float]
    cumulative: list[list[float]]
    factors: list[float]
    part_year: bool
    to_ultimate: list[float]
    ultimates: list[float]
    standard_errors: list[float]
    reserve: float
    standard_error: float


@dataclass(frozen=True)
class Projection:
    """For each movement: its year of loss, its factor to ultimate, and the error of that."""

    triangle: Triangle
    origins: Ints
    factors: Floats
    errors: Floats


def project(portfolio: Portfolio) -> Projection:
    """Years of loss are those of the periods. They are valued on as_of and its anniversaries."""
    claims, as_of = portfolio.claims, portfolio.as_of
    if claims.loss_day is None or claims.booked_day is None or as_of is None:
        raise InputError(f"data.{CHAIN_LADDER_NEEDS}")
    if not len(claims.amount):
        raise InputError(_too_thin("there is no claim"))
    spans = portfolio.years.spans if portfolio.years else None
    starts, cutoffs = _grid(int(claims.loss_day.min()), as_of, spans[-1].after if spans else None)
    size = len(cutoffs)
    origin = np.minimum(np.searchsorted(starts, claims.loss_day, "right") - 1, size - 1)
    valuation = np.clip(np.searchsorted(cutoffs, claims.booked_day, "right"), origin, size - 1)
    age, rows = valuation - origin, int(origin.max()) + 1
    # Summed in order of size, so that the order of the file does not change the last digit.
    order = np.argsort(claims.amount)
    added = sum_by((origin * size + age)[order], claims.amount[order], size * size)
    cumulative = added.reshape(size, size).cumsum(axis=1)
    cumulative[np.add.outer(np.arange(size), np.arange(size)) >= size] = np.nan
    # An extract that was made after the last year of loss has no use for the first ages.
    cumulative, second = cumulative[:rows, size - rows :], None
    if part_year := bool(rows == size and starts[-1] > cutoffs[-1]):
        alike = order[((claims.loss_day < cutoffs[origin]) & (age <= 1))[order]]
        second = sum_by(origin[alike], claims.amount[alike], size)
    try:
        found = chain_ladder(cumulative, second)
    except FitError as error:
        raise InputError(_too_thin(str(error))) from None
    first_age = 12 * (in_years(cutoffs[size - rows]) - in_years(starts[0]))
    errors = found.standard_errors / np.where(found.latest > 0, found.latest, np.inf)
    triangle = _described(starts[: rows + 1], first_age, cumulative, found, part_year)
    return Projection(triangle, origin, found.to_ultimate[origin], errors[origin])


def _too_thin(reason: str) -> str:
    return (
        f'The triangle is too thin for data.development = "chain-ladder": {reason}. Add earlier '
        "years, or give a factor for each period, as development = { 2025 = 1.08, 2026 = 1.45 }"
    )


def _grid(first_loss: int, as_of: int, year_end: int | None) -> tuple[Ints, Ints]:
    """The first day of each year of loss and of one more, and in each the day after a valuation."""
    earliest, latest = date.fromordinal(first_loss).year, date.fromordinal(as_of).year
    if not 0 <= latest - earliest <= _MOST_ORIGINS:
        raise InputError(
            f"the claims go back to {date.fromordinal(first_loss)}, and data.as_of is "
            f"{date.fromordinal(as_of)}; a triangle has at most {_MOST_ORIGINS} years"
        )
    years = range(earliest - 1, latest + 3)
    starts, cutoffs = (_anniversaries(day, years) for day in (year_end or as_of + 1, as_of + 1))
    first, last = np.searchsorted(starts, [first_loss, as_of], "right")
    starts = starts[first - 1 : last + 1]
    return starts, cutoffs[cutoffs <= as_of + 1][1 - len(starts) :]


def _anniversaries(day: int, years: range) -> Ints:
    given = date.fromordinal(day)
    return np.array([date(year, given.month, 1).toordinal() + given.day - 1 for year in years])


def _described(
    starts: Ints, first_age: float, cumulative: Floats, found: ChainLadder, part_year: bool
) -> Triangle:
    ends = [date.fromordinal(day) - timedelta(1) for day in starts[1:].tolist()]
    return {
        "origins": [str(x.year) if (x.month, x.day) == (12, 31) else f"to {x}" for x in ends],
        "months": [round(2 * first_age) / 2 + 12.0 * at for at in range(cumulative.shape[1])],
        "cumulative": [row[~np.isnan(row)].tolist() for row in cumulative],
        "factors": found.factors.tolist(),
        "part_year": part_year,
        "to_ultimate": found.to_ultimate.tolist(),
        "ultimates": found.ultimates.tolist(),
        "standard_errors": found.standard_errors.tolist(),
        "reserve": found.reserve,
        "standard_error": found.total_standard_error,
    }
