"""Periods, such as 2024, 2024Q1 or 2023/24, in the order of time."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import Notice, listed
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import MISSING, Coded, read_levels
from pricing.portfolio.years import Span
from pricing.tabular.dates import day_number, full_year, month_number

_YEAR, _SHORT_YEAR = r"(?P<year>(?:19|20|21)\d\d)", r"(?P<year>(?:19|20|21)?\d\d)"
# Each way to write a part of a year, with the months that the part lasts.
_CALENDAR = [
    (re.compile(pattern), months)
    for pattern, months in (
        (rf"(?:[acu]y|y|year)?\W*{_YEAR}", 12),
        (rf"{_SHORT_YEAR}[\W_]*[qt](?P<part>[1-4])", 3),
        (rf"[qt](?P<part>[1-4])[\W_]*{_SHORT_YEAR}", 3),
        (rf"(?P<part>[1-4])[qt][\W_]*{_SHORT_YEAR}", 3),
        (rf"{_SHORT_YEAR}[\W_]*[hs](?P<part>[12])", 6),
        (rf"[hs](?P<part>[12])[\W_]*{_SHORT_YEAR}", 6),
        (rf"{_YEAR}(?:[\W_]*m|[\W_]|(?=\d\d))(?P<part>0?[1-9]|1[0-2])", 1),
        (rf"(?P<part>0?[1-9]|1[0-2])\W{_YEAR}", 1),
        (rf"(?P<name>[^\W\d_]{{3,}})[\W_]*{_SHORT_YEAR}", 1),
        (rf"{_SHORT_YEAR}[\W_]*(?P<name>[^\W\d_]{{3,}})", 1),
    )
]
_SPLIT_YEAR = re.compile(rf"\D*{_SHORT_YEAR} ?[-/–_] ?(?P<next>\d\d|\d{{4}})")
_WEEK = re.compile(rf"{_YEAR}[\W_]*w(?P<week>\d\d?)")
_NUMBERED = re.compile(r"(\D*)(\d+)(\D*)")


@dataclass(frozen=True)
class Periods:
    """Each row's period, and each level's span if that can be told.

    Unless the levels `are_dated`, their spans are too rough to place a claim by.
    """

    column: Coded
    spans: list[Span] | None
    are_dated: bool

    def of_rows(self, kept: Flags) -> tuple[Coded, list[Span] | None]:
        """The periods of some rows, and the spans of just those."""
        taken, by_name = (
            self.column.take(kept),
            dict(zip(self.column.levels, self.spans or [], strict=False)),
        )
        return taken, [by_name[level] for level in taken.levels] if by_name else None

    def leave_out_after(self, validator: RowValidator, as_of: date | None) -> None:
        """Filter out the periods that had not begun by the day of the extract."""
        if as_of is None or not self.are_dated:
            return
        begun = [span.first < as_of.toordinal() for span in self.spans or []]
        later = ~np.array([*begun, True])[self.column.codes]
        if validator.kept.any() and not (validator.kept & ~later).any():
            raise InputError(
                f"{validator.table.label}: no period begins before data.as_of, {as_of}"
            )
        message = f"Rows of periods after data.as_of, {as_of}, which are filtered out: {{count}}."
        validator.warn("after-as-of", later, message)
        validator.make_void(later)

    def containing(self, days: Ints) -> Ints:
        """The level that each day falls in, or -1."""
        first, after = np.array(self.spans if self.are_dated else [(0, 0)]).T
        level = np.searchsorted(first, days, "right") - 1
        return np.where((level >= 0) & (days < after[level]), level, -1)


def read_periods(
    validator: RowValidator, name: str, order: str | None, starts: Floats | None
) -> Periods:
    """The period column. Rows that are out, and have no period in use, get the last level."""
    column, _ = read_levels(validator.table.with_shown_dates(name), name)
    if MISSING in column.levels:
        empty = column.codes == column.levels.index(MISSING)
        validator.reject(empty, name, "is empty, and a period is required")
    named = [level for level in column.levels if level != MISSING]
    # Filtered rows may be written in any way, but their periods help to place their claims.
    used = column.take(validator.kept).levels
    levels = named if _spans(named) else used
    spans = _spans(levels)
    times = [span[0] for span in spans] if spans else _times(levels, order)
    if times is None and starts is not None:
        times = [float(np.median(own)) for own in _starts(validator, column, levels, starts)]
    if times is None:
        times = _numbers(levels)
        if times is not None and len(levels) > 1 and min(times) < 1900:
            ordered = [level for _, level in sorted(zip(times, levels, strict=True))]
            message = (
                f"The periods in '{name}' name no year, so they were put in the order of their "
                f"numbers: {listed(ordered)}. The last, {ordered[-1]}, is the book in force."
            )
            validator.notices.append(Notice("period-order", message))
    if times is None or len(set(times)) < len(times):
        raise InputError(
            f"{validator.table.label}, column '{name}' (data.period): the order in time of "
            f"{listed(levels)} is not evident. Write each period in one way, such as 2024, "
            "2024Q1, 2024-01 or 2023/24; for dates, set data.date_order"
        )
    by_time = np.argsort(times).tolist()
    ordered = [levels[at] for at in by_time]
    position = {level: at for at, level in enumerate(ordered)}
    recode = np.array([position.get(level, len(ordered)) for level in column.levels])
    in_order = Coded([*ordered, MISSING], recode[column.codes])
    if spans:
        return Periods(in_order, [spans[at] for at in by_time], True)
    if len(ordered) > 1 and (days := _dates(ordered, order)):
        months = _whole_months(days)
        return Periods(in_order, months or _from_first_days(days), months is not None)
    if len(ordered) > 1 and starts is not None:
        own = _starts(validator, column, ordered, starts)
        if all(earlier.max() < later.min() for earlier, later in pairwise(own)):
            return Periods(in_order, _from_first_days([int(x.min()) for x in own]), False)
    return Periods(in_order, None, False)


def spans_of_names(levels: list[str]) -> list[Span] | None:
    """The spans that the names of periods tell, given in the order of time."""
    days = _dates(levels, None) if len(levels) > 1 and not _spans(levels) else None
    return (_whole_months(days) or _from_first_days(days)) if days else _spans(levels) or None


def _starts(
    validator: RowValidator, column: Coded, levels: list[str], starts: Floats
) -> list[Floats]:
    """The start dates of each level's rows."""
    return [starts[validator.kept & (column.codes == column.levels.index(x))] for x in levels]


def _whole_months(days: list[int]) -> list[Span] | None:
    """The spans of periods that are named by their first day, or by their last."""
    for is_last in (0, 1):
        edges = [date.fromordinal(day + is_last) for day in days]
        if all(edge.day == 1 for edge in edges):
            months = [12 * edge.year + edge.month - 1 for edge in edges]
            length = min(12, *np.diff(months).tolist())
            firsts = [month - is_last * length for month in months]
            return [Span(_first_day(first), _first_day(first + length)) for first in firsts]
    return None


def _from_first_days(days: list[int]) -> list[Span]:
    """Each period lasts until the next begins, and the latest as long as most do."""
    last = days[-1] + int(np.median(np.diff(days)))
    return [Span(first, after) for first, after in pairwise([*days, last])]


def is_period(levels: list[str]) -> bool:
    """Whether the levels are all years, split years or parts of years."""
    return bool(_spans(levels) or _split_years(levels))


def _spans(levels: list[str]) -> list[Span] | None:
    # 2011-12 could be a month or a split year.
    if _split_years(levels):
        return None
    spans = [span for level in levels if (span := _span(level.casefold()))]
    return spans if len(spans) == len(levels) else None


def _span(level: str) -> Span | None:
    if (week := _WEEK.fullmatch(level)) and 1 <= int(week["week"]) <= 53:
        monday = date.fromisocalendar(int(week["year"]), 1, 1).toordinal()
        return Span(monday + 7 * (int(week["week"]) - 1), monday + 7 * int(week["week"]))
    for pattern, months in _CALENDAR:
        if match := pattern.fullmatch(level):
            found = match.groupdict()
            part = month_number(found["name"]) if "name" in found else int(found.get("part", 1))
            if part:
                first = 12 * full_year(int(found["year"])) + (part - 1) * months
                return Span(_first_day(first), _first_day(first + months))
    return None


def _first_day(month: int) -> int:
    return date(month // 12, month % 12 + 1, 1).toordinal()


def _split_years(levels: list[str]) -> list[float] | None:
    years: list[float] = []
    for level in levels:
        match = _SPLIT_YEAR.fullmatch(level)
        if not match or (int(match["year"]) + 1) % 100 != int(match["next"]) % 100:
            return None
        years.append(full_year(int(match["year"])))
    return years


def _times(levels: list[str], order: str | None) -> list[float] | None:
    if len(levels) <= 1:
        return [0.0] * len(levels)
    if years := _split_years(levels):
        return years
    days = _dates(levels, order)
    return None if days is None else list(map(float, days))


def _dates(levels: list[str], order: str | None) -> list[int] | None:
    """The days that the levels name, if their order is beyond doubt."""
    dotted = all("." in level for level in levels)
    orders = [order] if order else ["dmy"] if dotted else ["dmy", "mdy"]
    readings = [[day_number(level, way) for level in levels] for way in orders]
    readings = [days for days in readings if not np.isnan(days).any()]
    agreed = len({tuple(np.argsort(days)) for days in readings}) == 1
    # 01/02/2024 and 01/03/2024 are in one order either way, but periods are months, not days.
    return list(map(int, max(readings, key=lambda days: max(days) - min(days)))) if agreed else None


def _numbers(levels: list[str]) -> list[float] | None:
    """The numbers of levels that differ by nothing else, such as FY24 and FY25."""
    matches = [match for level in levels if (match := _NUMBERED.fullmatch(level))]
    if len(matches) < len(levels) or len({(match[1], match[3]) for match in matches}) > 1:
        return None
    numbers = [int(match[2]) for match in matches]
    over_2000 = {0, 99} <= set(numbers) and 50 not in numbers
    return [full_year(number) if over_2000 else number for number in numbers]
