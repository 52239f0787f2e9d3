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
    emerged_by_year,
    given_emergence,
    observed_emergence,
)
from pricing.ratemaking.years.triangle import Triangle
from pricing.spec.sections import Spec

_NOTABLY_UNSEEN, _LEAST_REPORTED = 0.05, 0.01


@dataclass(frozen=True)
class PastYears:
    """Arrays have one entry a year. Without periods there is one year, and no `names`.

    `booked` is the amounts as they were read, and `developed` their ultimates, before any trend or
    cap. `errors` is Mack's standard error of those, where the chain ladder gave them. `reported`
    is the share of the year's `claims` that has come in, if they are developed and have dates.
    """

    names: list[str]
    calendar: Calendar
    claims: Floats
    reported: Floats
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
        reported = np.ones(years)
        if emergence and emergence["counts"] and data.development is not None:
            reported = emerged_by_year(portfolio, emergence["ages"], emergence["counts"])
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
            np.maximum(reported, _LEAST_REPORTED),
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
    emerged = emerged_by_year(portfolio, emergence["ages"], emergence["amounts"])
    share = 1 - float(emerged[-1]) / emergence["amounts"][-1]
    if share < _NOTABLY_UNSEEN:
        return []
    message = (
        f"By the delays between data.claim_date and data.booked, about {share:.0%} of the claims"
        f"{f' of {names[-1]}' if names else ''} are yet to come, and nothing develops them, so "
        'the premiums are too low. Set data.development to "chain-ladder" or to your own factors.'
    )
    return [Notice("incomplete-year", message)]
