"""Dates as people write them, as day numbers."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.tabular.table import Table, as_text, narrowed

# How each month's name begins in English, and in the languages near it.
_MONTHS = (
    "jan|ene|gen",
    "feb|f[eé]v",
    "m[aä]r|mrz|mrt|maa",
    "apr|avr|abr",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eé][cz]|dic",
)
_TIME = r"(?:[Tt :]\s*\d{1,2}:\d\d.*)?"
_MONTH = r"(?P<month>[^\W\d_]{3,})"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)(?:[.,]0+)?){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME}")
_DAY_THEN_MONTH = re.compile(rf"(?P<day>\d\d?)\W*{_MONTH}\W*(?P<year>\d{{4}}|\d\d){_TIME}")
_MONTH_THEN_DAY = re.compile(rf"{_MONTH}\W*(?P<day>\d\d?)\W+(?P<year>\d{{4}}){_TIME}")
_EXCEL_SERIAL = re.compile(r"([1-7]\d{4}|2958465)([.,]\d+)?")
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
        day_first = np.array([day_number(text, order or "dmy") for text in texts[name]])
        if order is None:
            month_first = np.array([day_number(text, "mdy") for text in texts[name]])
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
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(narrowed(text)))]
    # No country writes the month first with dots.
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month_first = any(int(match[3]) > 12 for match in found)
    return None if day_first == month_first else "dmy" if day_first else "mdy"


def day_number(text: str, order: str) -> float:
    """The day that a text names, or NaN."""
    text = narrowed(text)
    lower = text.lower()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        day, month = (first, second) if order == "dmy" else (second, first)
    elif match := _DAY_THEN_MONTH.fullmatch(lower) or _MONTH_THEN_DAY.fullmatch(lower):
        month = month_number(match["month"])
        day, year = int(match["day"]), int(match["year"])
    elif match := _EXCEL_SERIAL.fullmatch(text):
        return _EXCEL_DAY_ZERO + int(match[1])
    else:
        return np.nan
    try:
        return date(full_year(year), month, day).toordinal()
    except ValueError:
        return np.nan


def month_number(name: str) -> int:
    """1 for January, from its name in lower case; 0 for a word that is no month."""
    return next((at for at, starts in enumerate(_MONTHS, 1) if re.match(starts, name)), 0)


def full_year(year: int) -> int:
    """A year of two digits is from 1969 to 2068."""
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def looks_like_dates(text: pa.ChunkedArray) -> bool:
    """Whether the first cells are dates, and not merely numbers that could be."""
    cells = [cell for cell in text[:200].to_pylist() if cell]
    dated = [
        any(day_number(cell, order) > 0 for order in ("dmy", "mdy"))
        for cell in cells
        if not cell.replace(".", "", 1).isdigit()
    ]
    return bool(cells) and sum(dated) > 0.9 * len(cells)
