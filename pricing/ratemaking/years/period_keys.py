"""Which entry of a spec's table by period, such as data.trend, is each period's."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from pricing.portfolio.classes import level_key
from pricing.portfolio.levels import folded
from pricing.portfolio.snapshot import Portfolio


def period_keys(portfolio: Portfolio, names: Iterable[str]) -> list[str | None]:
    """For each period, the name that stands for it: its own, or else its year's; or None."""
    assert portfolio.period is not None and portfolio.years is not None
    period, years, spans = portfolio.period, portfolio.years.column, portfolio.period_spans
    year = np.zeros(len(period.levels), np.intp)
    year[period.codes] = years.codes
    given, keys = {level_key(name): name for name in names}, []
    for at, level in enumerate(period.levels):
        own = [level, years.levels[year[at]]]
        if spans and years.levels != period.levels:
            own.append(str(date.fromordinal(spans[at].first).year))
        keys.append(next((given[folded(x)] for x in own if folded(x) in given), None))
    return keys
