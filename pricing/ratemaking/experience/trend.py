"""Bringing each period's amounts to the prices of the year that is being priced."""

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.notices import listed
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.years.period_keys import period_keys


def trended_amounts(portfolio: Portfolio, trend: float | dict[str, float]) -> Floats:
    """A table of trends must cover every period. It may have others, such as those filtered out."""
    if not isinstance(trend, dict):
        return portfolio.amount * trend
    if portfolio.period is None:
        raise InputError("data.trend is given by period, but the portfolio has no data.period")
    keys = period_keys(portfolio, trend)
    for period, key in zip(portfolio.period.levels, keys, strict=True):
        if key is None:
            raise InputError(
                f"data.trend has no factor for the period '{period}', only for {listed([*trend])}"
            )
    factors = np.array([trend[str(key)] for key in keys])
    return np.asarray(portfolio.amount * factors[portfolio.period.codes])
