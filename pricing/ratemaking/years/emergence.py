"""How much of a claim is known at each age after its loss."""

import numpy as np
from typing_extensions import TypedDict

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.portfolio.snapshot import Portfolio
from pricing.portfolio.years import DAYS_IN_YEAR
from pricing.ratemaking.years.calendar import year_codes

_WEEK = 7
_OLDEST_WEEK = 5200


class Emergence(TypedDict):
    """The share of the ultimate that has emerged at each of `ages`, in years since the loss.

    Interpolate between the ages; the last share holds from then on. `counts` is of the number of
    claims, and None where only factors for the amounts were given.
    """

    ages: list[float]
    amounts: list[float]
    counts: list[float] | None


def observed_emergence(portfolio: Portfolio, tail: float) -> Emergence | None:
    """By the week, if the claims have their dates. A claim counts from its first movement."""
    claims = portfolio.claims
    if claims.loss_day is None or claims.booked_day is None or not len(claims.amount):
        return None
    extracted = portfolio.as_of or int(claims.booked_day.max())
    age = np.clip((extracted - claims.loss_day) // _WEEK, 0, _OLDEST_WEEK).astype(np.intp)
    delay = np.maximum(np.ceil((claims.booked_day - claims.loss_day) / _WEEK), 0).astype(np.intp)
    number = int(claims.claim.max()) + 1
    first, claim_age = np.full(number, delay.max()), np.zeros(number, np.intp)
    np.minimum.at(first, claims.claim, delay)
    claim_age[claims.claim] = age
    net, gross = (sum_by(claims.claim, x, number) for x in (claims.amount, np.abs(claims.amount)))
    amounts = _shares(delay, age, claims.amount)
    return {
        "ages": (np.arange(len(amounts)) * _WEEK / DAYS_IN_YEAR).tolist(),
        "amounts": (amounts / tail).tolist(),
        "counts": _shares(first, claim_age, net > 1e-9 * gross).tolist(),
    }


def _shares(delay: Ints, age: Ints, values: Floats | Flags) -> Floats:
    """A chain ladder on weeks: each step is measured on the claims old enough to have made it."""
    size, seen = int(age.max()) + 1, delay <= age
    added, leaving = (sum_by(at[seen], values[seen], size) for at in (delay, age))
    after = (np.cumsum(added) - np.cumsum(leaving) + leaving)[1:]
    usable = after > 1e-9 * np.abs(added).sum()
    steps = np.where(usable, 1 - added[1:] / np.where(usable, after, 1), 1)
    # Twelve places leave out what only the order of the sums decides.
    return np.round(np.append(np.cumprod(np.maximum(steps, 0)[::-1])[::-1], 1.0), 12)


def given_emergence(ages: Floats, factors: Floats) -> Emergence:
    """From each year's factor to ultimate, and the mean age of its losses. The oldest is first."""
    return {
        "ages": [0.0, *np.maximum(ages[::-1], 1 / 365).tolist()],
        "amounts": [0.0, *(1 / factors[::-1]).tolist()],
        "counts": None,
    }


def emerged_by_year(portfolio: Portfolio, ages: list[float], shares: list[float]) -> Floats:
    """For each year, the mean of a pattern of `shares` over the ages that its losses have."""
    (codes, years), claims = year_codes(portfolio), portfolio.claims
    assert claims.loss_day is not None and claims.booked_day is not None
    year, extracted = codes[claims.policy], portfolio.as_of or int(claims.booked_day.max())
    first, last = np.full(years, extracted), np.zeros(years, np.intp)
    np.minimum.at(first, year, claims.loss_day)
    np.maximum.at(last, year, claims.loss_day)
    # The losses that are known lean to the older ones, so only their span is used.
    spread = (extracted - np.linspace(first, np.maximum(first, last), 50)) / DAYS_IN_YEAR
    return np.where(last > 0, np.interp(spread, ages, shares).mean(axis=0), 1.0)
