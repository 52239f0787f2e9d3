"""Exposure in years: from a column, from days, or from start and end dates."""

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.screening import Screen
from pricing.spec.data import DataSpec
from pricing.tabular.dates import read_dates
from pricing.tabular.numbers import Numbers

_IMPLAUSIBLE_MEAN_YEARS, _MOST_YEARS = 5, 50
_DAYS_HINT = " (a column of days belongs in data.exposure_days)"


def read_exposure(screen: Screen, numbers: dict[str, Numbers], data: DataSpec) -> Floats:
    """Each policy's exposure; 1 if the spec names none."""
    table = screen.table
    if data.start and data.end:
        days = read_dates(table, [data.start, data.end], data.date_order)
        for name, values in days.items():
            screen.reject(np.isnan(values), name, "is not a date")
        screen.reject(days[data.end] < days[data.start], data.end, "is before the start")
        years = (days[data.end] - days[data.start] + data.end_inclusive) / data.days_per_year
    elif column := data.exposure or data.exposure_days:
        screen.reject(numbers[column].empty, column, "is empty, and exposure is required")
        screen.reject(numbers[column].unreadable, column, "is not a number")
        screen.reject(numbers[column].values < 0, column, "is a negative exposure")
        years = numbers[column].values / (1 if data.exposure else data.days_per_year)
    else:
        years = np.ones(len(table.rows))
        message = "No exposure is named, so each of the {count} policies counts as one year."
        screen.warn("no-exposure", years > 0, message)
    if column := data.end or data.exposure or data.exposure_days:
        # An open end date, such as 31/12/9999, would wipe out its class's claim probability.
        screen.reject(
            years > _MOST_YEARS,
            column,
            f"gives an exposure of over {_MOST_YEARS} years" + _DAYS_HINT * bool(data.exposure),
        )
    if screen.kept.any() and years[screen.kept].mean() > _IMPLAUSIBLE_MEAN_YEARS:
        screen.warn(
            "long-exposure",
            years > _IMPLAUSIBLE_MEAN_YEARS,
            f"Policies with an exposure of more than {_IMPLAUSIBLE_MEAN_YEARS} years: {{count}}. "
            "Is the column really in years?",
        )
    return years
