"""Dates as people write them, as day numbers."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.tabular.table import Table, as_text

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = r"(?:[T ]\s*\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}")
_DAY_THEN_MONTH = re.compile(r"(?P<day>\d\d?)\W*(?P<month>[a-z]{3})[a-z]*\W*(?P<year>\d{4}|\d\d)")
_MONTH_THEN_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\W*(?P<day>\d\d?)\W+(?P<year>\d{4})")
_EXCEL_SERIAL = re.compile(r"([1-7]\d{4})(\.\d+)?")
_EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()


def read_dates(table: Table, names: Sequence[str], order: str | None) -> dict[str, Floats]:
    """Each column's days, with NaN for an empty or unreadable cell. Times of day are ignored."""
    encoded = {name: pc.dictionary_encode(as_text(table.columns[name])) for name in names}
    encoded = {name: cells.combine_chunks() for name, cells in encoded.items()}
    texts = {name: cells.dictionary.to_pylist() for name, cells in encoded.items()}
    order = order or _evident_order([text for column in texts.values() for text in column])
    days = {}
    for name, cells in encoded.items():
        codes = cells.indices.to_numpy()
        day_first = np.array([_day(text, order or "dmy") for text in texts[name]])
        if order is None:
            month_first = np.array([_day(text, "mdy") for text in texts[name]])
            differs = np.nan_to_num(day_first) != np.nan_to_num(month_first)
            if differs.any():
                index = int(differs[codes].argmax())
                raise InputError(
                    f"{table.place(index, name)}: {table.shown(index, name)} is ambiguous: the "
                    'day or the month could come first. Set data.date_order to "dmy" or "mdy"'
                )
        days[name] = day_first[codes]
    return days


def _evident_order(texts: list[str]) -> str | None:
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    # No country writes the month first with dots.
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month_first = any(int(match[3]) > 12 for match in found)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def _day(text: str, order: str) -> float:
    lower = text.lower()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        day, month = (first, second) if order == "dmy" else (second, first)
    elif match := _DAY_THEN_MONTH.fullmatch(lower) or _MONTH_THEN_DAY.fullmatch(lower):
        month = _MONTHS.index(match["month"]) + 1 if match["month"] in _MONTHS else 0
        day, year = int(match["day"]), int(match["year"])
    elif match := _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_DAY_ZERO + int(match[1])
    else:
        return np.nan
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return np.nan


def looks_like_dates(text: pa.ChunkedArray) -> bool:
    """Whether the first cells are dates, and not merely numbers that could be."""
    cells = [cell for cell in text[:200].to_pylist() if cell]
    dated = [
        any(_day(cell, order) > 0 for order in ("dmy", "mdy"))
        for cell in cells
        if not cell.replace(".", "", 1).isdigit()
    ]
    return bool(cells) and sum(dated) > 0.9 * len(cells)
