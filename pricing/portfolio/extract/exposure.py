"""Exposure in years: from a column, from days, or from start and end dates."""

from dataclasses import dataclass

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.spec import advice
from pricing.spec.data import DataSpec
from pricing.tabular.dates import read_dates
from pricing.tabular.numbers import Numbers
from pricing.tabular.table import blank_rows

_IMPLAUSIBLE_MEAN_YEARS, _MOST_YEARS = 5, 50
_UNITS = {12: "months", 52: "weeks", 100: "percent"}
_TOO_LONG = f"gives an exposure of over {_MOST_YEARS} years"
_OPEN_END = "For a policy that is still in force, give the date of the extract as its end"
_OPEN_DATE = f"{_OPEN_END}, or as data.as_of"
_REVERSAL = (
    "A cancellation is netted with a row that has the same data.key and enough exposure; leaving "
    "one out would overstate the exposure. Correct it"
)
NEGATIVE = "is a negative exposure"
_NOT_YEARS = (
    "A column of days belongs in data.exposure_days, a sum insured or a payroll in data.units, "
    "and rows that sum many policies need data.count"
)
# Rating cells with fewer claims than this for each policy-year are not in years at all.
_LEAST_FREQUENCY = 1e-4


@dataclass(frozen=True)
class PolicyDates:
    """Each row's start and end, as day numbers. `expiry` is the end before data.as_of cut it."""

    start: Floats
    end: Floats
    expiry: Floats

    def take(self, rows: Flags) -> "PolicyDates":
        """Some of the rows."""
        return PolicyDates(self.start[rows], self.end[rows], self.expiry[rows])


def read_policy_dates(validator: RowValidator, data: DataSpec) -> PolicyDates | None:
    """The start and end dates, if the spec names them. data.as_of ends what is still in force."""
    if not (data.start and data.end):
        return None
    days = read_dates(validator.table, [data.start, data.end], data.date_order)
    start, end = days[data.start], days[data.end]
    validator.reject(np.isnan(start), data.start, "is not a date")
    as_of = data.as_of.toordinal() if data.as_of else np.inf
    if data.as_of:
        _leave_out_later(validator, start >= as_of + data.end_inclusive, data)
        is_open = blank_rows([validator.table.columns[data.end]])
        end = np.where(is_open | (end - start > _MOST_YEARS * 366), as_of, end)
    validator.reject(np.isnan(end), data.end, "is not a date", _OPEN_DATE)
    validator.reject(end < start, data.end, "is before the start")
    return PolicyDates(start, np.minimum(end, as_of), end)


def _leave_out_later(validator: RowValidator, later: Flags, data: DataSpec) -> None:
    if not (validator.kept & ~later).any() and validator.kept.any():
        raise InputError(f"{validator.table.label}: no row starts before data.as_of, {data.as_of}")
    warn_of_later_claims(validator, later & (validator.amounts != 0), data)
    message = f"Rows that start after data.as_of, {data.as_of}, and are filtered out: {{count}}."
    validator.warn("after-as-of", later, message)
    validator.make_void(later)


def warn_of_later_claims(validator: RowValidator, rows: Flags, data: DataSpec) -> None:
    """Claims with no date, on policies that had not begun, show that the extract is later."""
    message = (
        f"Claims on policies that start after data.as_of, {data.as_of}: {{count}}. So the extract "
        "is later, and other policies keep claims from exposure that was cut off: the premiums are "
        f"too high. {advice.on_as_of(is_set=True)}"
        + " Or give data.claim_date."
        * (not data.claim_date)
    )
    validator.warn("unearned-exposure", rows, message)


def read_exposure(
    validator: RowValidator,
    numbers: dict[str, Numbers],
    data: DataSpec,
    dates: PolicyDates | None,
    counted: bool,
) -> Floats:
    """Each row's exposure; 1 if the spec names none. Rows with `counted` claims may be cells."""
    if dates and data.end:
        years = (dates.end - dates.start + data.end_inclusive) / data.days_per_year
        # An open end date, such as 31/12/9999, would wipe out its class's claim probability.
        validator.reject(years > _MOST_YEARS, data.end, _TOO_LONG, _OPEN_DATE)
    elif column := data.exposure or data.exposure_days:
        validator.reject(numbers[column].empty, column, "is empty, and exposure is required")
        validator.reject_unreadable(numbers[column], column)
        validator.reject(numbers[column].values < 0, column, NEGATIVE, _REVERSAL)
        years = numbers[column].values / (1 if data.exposure else data.days_per_year)
        if not counted:
            validator.reject(years > _MOST_YEARS, column, _TOO_LONG, _NOT_YEARS)
        elif data.exposure and _are_days(years[validator.kept]):
            validator.reject(years > _MOST_YEARS, column, _TOO_LONG, _NOT_YEARS.partition(",")[0])
        else:
            counts = numbers[data.count].values if data.count in numbers else None
            problem = f"{_TOO_LONG}, among rows of single policies"
            validator.reject(_open_ended(years, validator.kept, counts), column, problem, _OPEN_END)
            _warn_of_other_units(validator, years, column)
            _warn_of_sums_insured(validator, years, column, counts)
    else:
        years = np.ones(len(validator.kept))
        message = "No exposure is named, so each of the {count} policies counts as one year."
        validator.warn("no-exposure", years > 0, message)
    if (
        not counted
        and validator.kept.any()
        and years[validator.kept].mean() > _IMPLAUSIBLE_MEAN_YEARS
    ):
        validator.warn(
            "long-exposure",
            years > _IMPLAUSIBLE_MEAN_YEARS,
            f"Policies with an exposure of more than {_IMPLAUSIBLE_MEAN_YEARS} years: {{count}}. "
            "Is the column really in years?",
        )
    return years


def _warn_of_other_units(validator: RowValidator, years: Floats, column: str) -> None:
    """Policies in months would pass for rating cells, which seldom pile up at a full year."""
    kept = years[validator.kept]
    for full, unit in _UNITS.items():
        whole_years = np.abs(years / full - 1) < 0.005
        piled = whole_years[validator.kept].sum() > max(5, 0.05 * len(kept))
        if piled and np.mean(kept > 1.1 * full) < 0.05:
            message = (
                f"'{column}' is read as years, but {{count}} rows have {full} and few have more. "
                f"If it is in {unit}, the premiums are {full} times too low; divide it by {full}."
            )
            validator.warn("long-exposure", whole_years, message)


def _warn_of_sums_insured(
    validator: RowValidator, years: Floats, column: str, counts: Floats | None
) -> None:
    """They would pass for rating cells, and a quote would give the rate for one unit."""
    kept = years[validator.kept]
    # Without counts, each row is allowed ten claims.
    claims = 10.0 * len(kept) if counts is None else float(np.nansum(counts[validator.kept]))
    if len(kept) and np.median(kept) > _MOST_YEARS and claims < _LEAST_FREQUENCY * kept.sum():
        message = (
            f"'{column}' is read as years, and {{count}} rows have over {_MOST_YEARS} of them, up "
            f"to {kept.max():,.0f}, with hardly a claim. If it is a sum insured or a payroll, name "
            "it in data.units and not in data.exposure."
        )
        validator.warn("long-exposure", years > _MOST_YEARS, message)


def _are_days(exposure: Floats) -> bool:
    whole_years = np.sum((exposure >= 364) & (exposure <= 366))
    return bool(whole_years > max(5, 0.05 * len(exposure)) and np.mean(exposure > 366) < 0.02)


def _open_ended(years: Floats, kept: Flags, counts: Floats | None) -> Flags:
    """Long rows that are no rating cells: nothing lies between them and the short rows, which
    are most, and they have far too few claims for their length."""
    long, short = kept & (years > _MOST_YEARS), kept & (years <= _MOST_YEARS)
    between = np.sum(short & (years > 2 * _IMPLAUSIBLE_MEAN_YEARS))
    if not long.any() or between >= 0.02 * short.sum() or not years[short].any():
        return np.zeros_like(long)
    if counts is None:
        return np.asarray(long & (long.sum() < short.sum()))
    expected = years * np.nansum(counts[short]) / years[short].sum()
    lacking = long & (np.nan_to_num(counts) < expected / 5)
    return np.asarray(lacking & (np.nansum(counts[long]) < expected[long].sum() / 5))
