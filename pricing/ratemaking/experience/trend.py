"""Bringing each period's amounts to the prices of the year that is being priced."""

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.notices import listed
from pricing.portfolio.classes import level_key
from pricing.portfolio.levels import folded
from pricing.portfolio.snapshot import Portfolio


def trended_amounts(portfolio: Portfolio, trend: float | dict[str, float]) -> Floats:
    """A table of trends must have every period. It may have others, such as those filtered out."""
    if not isinstance(trend, dict):
        return portfolio.amount * trend
    if portfolio.period is None:
        raise InputError("data.trend is given by period, but the portfolio has no data.period")
    given = {level_key(period): factor for period, factor in trend.items()}
    for period in portfolio.period.levels:
        if folded(period) not in given:
            raise InputError(
                f"data.trend has no factor for the period '{period}', only for {listed([*trend])}"
            )
    factors = np.array([given[folded(period)] for period in portfolio.period.levels])
    return np.asarray(portfolio.amount * factors[portfolio.period.codes])
