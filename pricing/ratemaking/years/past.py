"""What is known of each past year before any model is fitted."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.notices import Notice
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.years.calendar import Calendar, calendar_of, in_years, year_codes
from pricing.ratemaking.years.development import Developed
from pricing.ratemaking.years.emergence import (
    Emergence,
    given_emergence,
    observed_emergence,
    unseen_share,
)
from pricing.ratemaking.years.triangle import Triangle
from pricing.spec.sections import Spec

_NOTABLY_UNSEEN = 0.05


@dataclass(frozen=True)
class PastYears:
    """Arrays have one entry a year. Without periods there is one year, and no `names`.

    `booked` is the amounts as they were read, and `developed` their ultimates, before any trend or
    cap. `errors` is Mack's standard error of those, where the chain ladder gave them.
    """

    names: list[str]
    calendar: Calendar
    claims: Floats
    booked: Floats
    developed: Floats
    errors: Floats | None
    triangle: Triangle | None
    emergence: Emergence | None
    notices: list[Notice]

    @classmethod
    def of(cls, portfolio: Portfolio, developed: Developed, spec: Spec) -> "PastYears":
        """`portfolio` is as it was read."""
        codes, years = year_codes(portfolio)
        names = portfolio.years.column.levels if portfolio.years else []
        calendar, data = calendar_of(portfolio, spec.total.effective), spec.data
        booked, ultimate = (_by_year(x) for x in (portfolio, developed.portfolio))
        emergence = observed_emergence(portfolio, data.development_tail or 1.0)
        notices = calendar.notices + developed.notices
        if emergence and data.development is None:
            notices += _undeveloped(portfolio, emergence, names)
        if isinstance(data.development, dict):
            ages = calendar.times[-1] + 0.5 - calendar.times
            if calendar.dated and portfolio.as_of:
                ages = in_years(portfolio.as_of + 1) - calendar.times
            counts = emergence
            emergence = given_emergence(ages, _factors(booked, ultimate))
            if counts and counts["counts"]:
                emergence = _with_counts(emergence, counts["ages"], counts["counts"])
        claims = portfolio.amount > 0 if portfolio.count is None else portfolio.count
        return cls(
            names,
            calendar,
            sum_by(codes, claims, years),
            booked,
            ultimate,
            developed.errors,
            developed.triangle,
            emergence,
            notices,
        )

    @property
    def factors(self) -> Floats:
        """What development multiplied each year's amounts by."""
        return _factors(self.booked, self.developed)


def _factors(booked: Floats, developed: Floats) -> Floats:
    return np.divide(developed, booked, out=np.ones(len(booked)), where=booked * developed > 0)


def _by_year(portfolio: Portfolio) -> Floats:
    """Summed in order of size, so that the order of the file does not change the last digit."""
    (codes, years), rows = year_codes(portfolio), np.flatnonzero(portfolio.amount)
    rows = rows[np.argsort(portfolio.amount[rows])]
    return sum_by(codes[rows], portfolio.amount[rows], years)


def _with_counts(given: Emergence, ages: list[float], counts: list[float]) -> Emergence:
    both = np.union1d(given["ages"], ages)
    return {
        "ages": both.tolist(),
        "amounts": np.interp(both, given["ages"], given["amounts"]).tolist(),
        "counts": np.interp(both, ages, counts).tolist(),
    }


def _undeveloped(portfolio: Portfolio, emergence: Emergence, names: list[str]) -> list[Notice]:
    """The claims' own dates can show that more is to come, whatever the year's level."""
    (codes, years), claims = year_codes(portfolio), portfolio.claims
    assert claims.loss_day is not None and claims.booked_day is not None
    losses = claims.loss_day[codes[claims.policy] == years - 1]
    if not len(losses):
        return []
    extracted = portfolio.as_of or int(claims.booked_day.max())
    # The losses that are known are the older ones, so their span stands for the year's.
    ages = (extracted - np.linspace(losses.min(), losses.max(), 50)) / 365.25
    share = unseen_share(emergence, ages) - (1 - emergence["amounts"][-1])
    if share < _NOTABLY_UNSEEN:
        return []
    message = (
        f"By the delays between data.claim_date and data.booked, about {share:.0%} of the claims"
        f"{f' of {names[-1]}' if names else ''} are yet to come, and nothing develops them, so "
        'the premiums are too low. Set data.development to "chain-ladder" or to your own factors.'
    )
    return [Notice("incomplete-year", message)]
