"""Excel and OpenDocument workbooks."""

import io
import posixpath
import re
import zipfile
from datetime import date
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.tabular.table import HEADER_SEARCH_ROWS, Table, Wanted, find_header, locate_columns

_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
# Cells that the reader reports as empty: errors, and formulas that were never calculated.
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f.*?)?<v>([^<]*)')
_UNCALCULATED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_spreadsheet(label: str, content: bytes, wanted: Wanted, sheet: str | None) -> Table:
    """Read the named sheet, or the only one that has the wanted columns."""
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in workbook.sheet_names:
            hint = suggestion(sheet, workbook.sheet_names)
            raise InputError(f"{label}: there is no sheet '{sheet}'. {hint}")
        for name in [sheet] if sheet else workbook.sheet_names:
            _refuse_too_many_cells(f"{label}, sheet '{name}'", _sheet_markup(content, name))
        sheet = sheet or _choose_sheet(label, workbook, wanted)
        grid: list[list[Any]] = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError(f"{label}: cannot be read as a spreadsheet: {error}") from None
    if len(workbook.sheet_names) > 1:
        label = f"{label}, sheet '{sheet}'"
    if not grid:
        raise InputError(f"{label}: the sheet is empty")
    _restore_error_cells(content, sheet, grid)
    at, _ = find_header(_texts(grid[:HEADER_SEARCH_ROWS]), wanted)
    header = _texts([grid[at]])[0]
    positions = locate_columns(label, header, wanted)
    numbers = [
        number
        for number in range(at + 1, len(grid))
        if any(not isinstance(cell, str) or cell.strip() for cell in grid[number])
    ]

    def text_column(position: int) -> pa.ChunkedArray:
        return pa.chunked_array([[_text(grid[row][position]) for row in numbers]], pa.string())

    return Table(
        label,
        {name: text_column(position) for name, position in positions.items()},
        np.array(numbers, dtype=np.intp) + 1,
        text_column(next((position for position, cell in enumerate(header) if cell), 0)),
        typed_numbers={
            name: np.array([_number(grid[row][position]) for row in numbers])
            for name, position in positions.items()
        },
    )


def _refuse_too_many_cells(label: str, markup: bytes) -> None:
    """The reader makes the whole rectangle, so one stray far cell could use up the memory."""
    far_columns = set(_FAR_COLUMN.findall(markup))
    last_cell = markup.rfind(b'<c r="', 0, max(markup.rfind(b"</c>"), 0))
    if far_columns and (last := re.search(rb"\d+", markup[last_cell : last_cell + 20])):
        letters = max(far_columns, key=_column_index)
        if int(last[0]) * (_column_index(letters) + 1) > limits.SHEET_CELLS:
            raise InputError(
                f"{label}: its cells reach column {letters.decode()} and row {int(last[0]):,}; "
                f"the limit is {limits.SHEET_CELLS:,} cells. Delete stray cells, or save as CSV"
            )


def _column_index(letters: bytes) -> int:
    return int(sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))) - 1


def _choose_sheet(label: str, workbook: CalamineWorkbook, wanted: Wanted) -> str:
    if len(workbook.sheet_names) == 1:
        return workbook.sheet_names[0]
    scores = {}
    for name in workbook.sheet_names:
        head = _texts(workbook.get_sheet_by_name(name).to_python(nrows=HEADER_SEARCH_ROWS))
        scores[name] = (find_header(head, wanted)[1], len(head) > 1 and len(head[0]) > 1)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0] >= len(wanted.named_by) - len(wanted.optional):
        raise InputError(
            f"{label}: the sheets {', '.join(map(repr, best))} could all be the table; "
            "choose one with data.sheet (data.claims_sheet for claims)"
        )
    return best[0]


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in rows]


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**62:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _number(cell: Any) -> float:
    return float(cell) if type(cell) in (int, float) else np.nan


def _restore_error_cells(content: bytes, sheet: str, grid: list[list[Any]]) -> None:
    """Put #N/A and its like back, or a failed lookup would be priced as 'no claim'."""
    markup = _sheet_markup(content, sheet)
    for pattern, prefix in ((_ERROR_CELL, ""), (_UNCALCULATED_CELL, "=")):
        for letters, number, shown in pattern.findall(markup):
            column = _column_index(letters)
            if int(number) <= len(grid) and column < len(grid[0]):
                grid[int(number) - 1][column] = prefix + shown.decode()


def _sheet_markup(content: bytes, sheet: str) -> bytes:
    """The XML of an xlsx sheet; nothing for other workbook formats."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            entry = next(entry for entry in sheets if entry.get("name") == sheet)
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
            return archive.read(posixpath.join("/xl", target).lstrip("/"))
    except (KeyError, StopIteration, zipfile.BadZipFile):
        return b""
