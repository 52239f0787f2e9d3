"""Finding the exposure."""

import numpy as np

from pricing.estimators.arrays import Flags
from pricing.portfolio.clues import names
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, Sample

MOST_POLICY_YEARS = 5


def find_exposure(
    sample: Sample, taken: list[Column], count: Column | None, claimed: Flags, doubts: list[str]
) -> tuple[dict[str, Column], list[Column]]:
    """The [data] keys that give the exposure; or else the columns that might."""
    numbers = [x for x in sample.columns if x.values is not None and x not in taken]
    # A cancellation may be a row with a negative exposure.
    most_negative = {x: 0.4 if x.named(names.EXPOSURE) else 0.02 for x in numbers}
    numbers = [x for x in numbers if np.mean(x.filled < 0) < most_negative[x]]
    numbers = [x for x in numbers if not x.named(names.PREMIUM)]
    named = [
        (key, column)
        for column in numbers
        if (column.named(names.EXPOSURE) or (column.named(names.DAYS) and _fills_a_year(column)))
        and (key := _unit(column, count))
    ]
    if named:
        key, column = min(named, key=lambda entry: (entry[0], "expo" not in entry[1].name.lower()))
        if others := [x for _, x in named if x is not column]:
            doubts.append(f"'{column.name}' was taken as the exposure; see also {quoted(others)}.")
        return {key: column}, []
    dates = [column for column in sample.columns if column.could_be_date]
    starts = [x for x in dates if x.named(names.START)]
    ends = [x for x in dates if x.named(names.END) and x not in starts]
    if len(starts) == len(ends) == 1:
        return {"start": starts[0], "end": ends[0]}, []
    found = [(key, x) for x in numbers if (key := _by_values(x, count, claimed))]
    if len(found) == 1:
        doubts.append(f"'{found[0][1].name}' was taken as the exposure by its values alone.")
        return dict(found), []
    near = [x for _, x in found] + [x for x in numbers if x.named(names.EXPOSURE)]
    near += filter(_is_days_in_years, numbers)
    near += [x for x in numbers if x.named(names.MONTHS) and x.known.max() == 12]
    near += dates if len(dates) > 1 else []
    if near:
        doubts.append(
            f"{quoted(list(dict.fromkeys(near)))} may give the exposure. Name years in "
            "data.exposure, days in data.exposure_days, or dates in data.start and data.end."
        )
    return {}, near


def _fills_a_year(column: Column) -> bool:
    return column.is_whole and bool(np.mean(np.abs(column.filled - 365) <= 1) > 0.05)


def _unit(column: Column, count: Column | None) -> str | None:
    typical = np.median(column.known)
    if column.named(names.MONTHS) or (column.is_whole and np.mean(column.known == 12) > 0.2):
        return None
    if column.named(names.DAYS) or _fills_a_year(column):
        return "exposure_days"
    if count and column.known.mean() > MOST_POLICY_YEARS and column.correlation(count) > 0.4:
        return "exposure"
    if column.is_whole and not column.named(names.EXPOSURE_ITSELF):
        return "exposure" if column.known.max() == 1 == typical else None
    return "exposure" if typical <= MOST_POLICY_YEARS else "exposure_days" if typical > 30 else None


def _by_values(column: Column, count: Column | None, claimed: Flags) -> str | None:
    """An exposure is a number of days, or a cell's size, and the claims grow with it."""
    if column.levels < 4 or column.named(names.NO_CLAIM_AMOUNT):
        return None
    if count and count.levels > 3 * FEW_LEVELS and column.correlation(count) > 0.7:
        return "exposure"
    low, high = np.quantile(column.filled, [0.15, 0.7])
    if claimed[column.filled >= high].mean() <= 1.2 * claimed[column.filled <= low].mean():
        return None
    if _fills_a_year(column):
        return "exposure_days"
    up_to_a_year = 0.99 <= np.quantile(column.known, 0.99) <= 1.01 and not column.is_whole
    return "exposure" if up_to_a_year or _is_days_in_years(column) else None


def _is_days_in_years(column: Column) -> bool:
    if column.is_whole or column.levels <= 100 or np.median(column.known) > MOST_POLICY_YEARS:
        return False
    parts = column.known[column.known % 1 != 0]
    return not column.named(names.NO_CLAIM_AMOUNT) and any(
        np.mean(np.abs(parts * year - np.round(parts * year)) < 0.02) > 0.9
        for year in (365, 365.25, 366)
    )
