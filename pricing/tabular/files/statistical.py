"""SAS, Stata and SPSS files."""

import codecs
import re
import warnings
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyreadstat

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.tabular.files.byte_source import ByteSource
from pricing.tabular.files.typed import to_arrow, typed_table, with_labels
from pricing.tabular.table import (
    Table,
    Wanted,
    locate_columns,
    refuse_too_many_cells,
    refuse_too_many_rows,
)

_READERS = {"sas7bdat": "SAS", "xport": "SAS", "dta": "Stata", "sav": "SPSS"}
_SECONDS = 86_400
# The formats that show a number as a date, each with its units in a day. Earlier ones win.
_DATE_FORMATS = {
    "SAS": (
        (
            r"DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]|[BE]8601D[TNZX]|IS8601D[TNZ]|NLDATM|[A-Z]{3}DFDT",
            _SECONDS,
        ),
        (r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|YEAR|JULIAN|W(EEK|ORD)DAT|NLDATE", 1),
        (r"([BE]|IS)8601DA|[A-Z]{3}DF(DD|DE|MY|WDX|WKX)", 1),
    ),
    "Stata": ((r"%-?t[cC]", 1000 * _SECONDS), (r"%-?t?d", 1)),
    "SPSS": ((r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR", _SECONDS),),
}
# The date formats that show a whole period, each with its months.
_PERIOD_FORMATS = (
    (r"(DT)?YEAR|NLDATEYR|%-?t?d(CC)?YY$", 12),
    (r"(DT)?YYQ|NLDATEYQ|QYR|%-?t?d(CC)?YY\W?[!_]?[qQ]q$", 3),
    (r"(DT)?MONYY|MMYY|YYMM(?!DD)|YYMON|NLDATEYM|[A-Z]{3}DFMY|MOYR", 1),
    (r"%-?t?d(?!.*(DD|dd|JJJ|jjj))(?=.*YY).*(NN|nn|[Mm]on)", 1),
)
_DAY_ZERO = {"SAS": "1960-01-01", "Stata": "1960-01-01", "SPSS": "1582-10-14"}
_STATA_PERIODS = {"h": (2, "{}H{}"), "q": (4, "{}Q{}"), "m": (12, "{}M{:02}")}


def read_statistical(content: ByteSource, kind: str, wanted: Wanted, encoding: str | None) -> Table:
    """A labelled value is its label as a level, and its number as a number."""
    label, program = content.label, _READERS[kind]
    with content.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return _read(label, file, kind, wanted, encoding and _iconv_name(encoding))
        except (UnicodeError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            if encoding or not (isinstance(error, UnicodeError) or "encoding" in str(error)):
                raise InputError(f"{label}: cannot be read as {program} data: {error}") from None
    table = read_statistical(content, kind, wanted, "cp1252")
    message = (
        f"{label} does not say its encoding truly, and was read as cp1252. If accented letters "
        "look wrong, set data.encoding."
    )
    return replace(table, notices=[Notice("guessed-encoding", message)])


def _iconv_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name.removesuffix("-sig")
    return name.upper().replace("ISO8859", "ISO-8859").replace("_", "-")


def _read(label: str, file: IO[bytes], kind: str, wanted: Wanted, encoding: str | None) -> Table:
    def read(**options: Any) -> tuple[dict[str, Any], Any]:
        file.seek(0)
        options |= {"output_format": "dict", "disable_datetime_conversion": True}
        found: tuple[dict[str, Any], Any] = getattr(pyreadstat, f"read_{kind}")(
            file, encoding=encoding, **options
        )
        return found

    _, about = read(metadataonly=True)
    names = about.column_names
    refuse_too_many_rows(label, about.number_rows or 0, wanted)
    positions = locate_columns(label, names, wanted)
    refuse_too_many_cells(label, (about.number_rows or 0) * len(positions), wanted)
    if not names:
        raise InputError(f"{label}: there are no columns")
    used = [names[at] for at in sorted({0, *positions.values()})]
    values, _ = read(usecols=used, row_limit=wanted.row_limit + 1)
    columns = {name: _column(values.pop(name), name, about, _READERS[kind]) for name in used}
    rows = len(columns[names[0]])

    def column_at(at: int) -> pa.ChunkedArray:
        name = names[at]
        return columns[name] if name in columns else to_arrow(read(usecols=[name])[0][name])

    table = typed_table(label, names, rows, wanted, column_at)
    shown_months = {}
    for name, at in positions.items():
        shown = about.original_variable_types.get(names[at]) or ""
        if name in table.columns and pa.types.is_date(table.columns[name].type):
            for form, months in _PERIOD_FORMATS:
                if re.match(form, shown):
                    shown_months[name] = months
        if labels := about.variable_value_labels.get(names[at]):
            table = with_labels(table, name, labels)
    return replace(table, shown_months=shown_months)


def _column(values: Any, name: str, about: Any, program: str) -> pa.ChunkedArray:
    cells = to_arrow(values)
    if not (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
        return cells
    shown = about.original_variable_types.get(name) or ""
    numbers = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    for pattern, units in _DATE_FORMATS[program]:
        if re.match(pattern, shown):
            days = np.floor(numbers / units) + np.datetime64(_DAY_ZERO[program]).astype(int)
            days[np.abs(days) > 3e6] = np.nan
            return to_arrow(days).cast(pa.int32()).cast(pa.date32())
    if program == "Stata" and (match := re.match(r"%-?t([hqm])", shown)):
        parts, form = _STATA_PERIODS[match[1]]
        distinct, index = np.unique(numbers, return_inverse=True)
        periods = [
            form.format(1960 + int(x // parts), int(x % parts) + 1) if x == x else None
            for x in distinct
        ]
        return to_arrow(periods).take(index)
    if about.readstat_variable_types.get(name) == "float":
        return cells.cast(pa.float32())
    if program == "SAS" and 3 <= (width := about.variable_storage_width.get(name, 8)) < 8:
        return to_arrow(untruncated(numbers, width))
    return cells


def untruncated(numbers: Floats, width: int) -> Floats:
    """SAS keeps a short number by cutting bytes off, which makes 1.4 a little less."""
    bits = 8 * width - 12
    distinct, index = np.unique(numbers, return_inverse=True)
    short = np.array([float(f"{x:.{int(0.3 * bits)}g}") for x in distinct])
    cut = np.abs(short) - np.abs(distinct)
    restored = (distinct % 1 != 0) & (cut > 0) & (cut < np.abs(distinct) * 2.0**-bits)
    return np.where(restored, short, distinct)[index]
