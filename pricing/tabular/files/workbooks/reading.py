"""From a workbook to the wanted columns of one sheet."""

import struct
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import chain, islice, repeat
from typing import IO, Any
from xml.parsers.expat import ExpatError

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Ints
from pricing.tabular.files.byte_source import ZIP, ByteSource
from pricing.tabular.files.workbooks.binary import survey_xls, survey_xlsb
from pricing.tabular.files.workbooks.ods import survey_ods
from pricing.tabular.files.workbooks.survey import Place, Survey
from pricing.tabular.files.workbooks.xlsx import survey_xlsx
from pricing.tabular.table import (
    HEADER_SEARCH_ROWS,
    Table,
    Wanted,
    find_header,
    locate_columns,
    refuse_too_many_rows,
)

_BATCH_ROWS = 5000
_DAMAGE = (CalamineError, ExpatError, SyntaxError, LookupError, ValueError, struct.error)


@dataclass(frozen=True)
class _Sheet:
    label: str
    name: str
    cells: CalamineSheet
    survey: Survey

    @property
    def merged(self) -> list[tuple[Place, Place]]:
        return self.cells.merged_cell_ranges or self.survey.merged

    def rows(self) -> Iterator[list[Any]]:
        """From A1, with #N/A and its like put back, or a failed lookup would be 'no claim'."""
        faults = defaultdict(list)
        for (row, column), shown in self.survey.faults.items():
            faults[row].append((column, shown))
        bottom, right = self.cells.end or (-1, -1)
        width, height = max(right + 1, self.survey.columns), max(bottom, *faults, -1) + 1
        filled = self.cells.iter_rows() if self.cells.end else iter([])
        for number, given in enumerate(islice(chain(filled, repeat([])), height)):
            cells = [""] * (right + 1 - len(given)) + given + [""] * (width - right - 1)
            for column, shown in faults.get(number, ()):
                cells[column] = shown
            yield cells

    def head(self) -> list[list[str]]:
        """The first rows as text. A heading may be merged down over two rows."""
        rows = [list(map(_text, row)) for row in islice(self.rows(), HEADER_SEARCH_ROWS)]
        for (top, column), (bottom, _) in self.merged:
            for row in rows[top + 1 : bottom + 1]:
                row[column : column + 1] = rows[top][column : column + 1]
        return rows


def read_spreadsheet(content: ByteSource, wanted: Wanted, sheet: str | None) -> Table:
    """Read the named sheet, or the only one that has the wanted columns."""
    try:
        with content.seekable() as file:
            names, load = _open(content, file)
            if sheet is not None and sheet not in names:
                hint = suggestion(sheet, names)
                raise InputError(f"{content.label}: there is no sheet '{sheet}'. {hint}")
            chosen = _choose_sheet(content.label, map(load, [sheet] if sheet else names), wanted)
        return _read_sheet(chosen, wanted)
    except _DAMAGE as error:
        raise InputError(f"{content.label}: cannot be read as a spreadsheet: {error}") from None


def sheet_rows(content: ByteSource) -> list[tuple[str, list[list[Any]]]]:
    """Each sheet's label and cells, for a workbook that is not one table."""
    try:
        with content.seekable() as file:
            names, load = _open(content, file)
            return [(sheet.label, list(sheet.rows())) for sheet in map(load, names)]
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(f"{content.label}: cannot be read as a spreadsheet: {error}") from None


def _open(content: ByteSource, file: IO[bytes]) -> tuple[list[str], Callable[[str], _Sheet]]:
    """The sheets' names, and how to load one. No sheet is loaded before it is surveyed."""
    archive = zipfile.ZipFile(file) if content.head.startswith(ZIP) else None
    surveys: list[Survey] = []
    if archive is None:
        surveys = survey_xls(file.read())
    elif "content.xml" in archive.namelist():
        surveys = list(survey_ods(archive).values())
    for position, survey in enumerate(surveys, 1):
        survey.refuse_too_large(f"{content.label}, sheet {position}")
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    names = workbook.sheet_names

    def load(name: str) -> _Sheet:
        if surveys or archive is None:
            survey = surveys[names.index(name)]
        elif "xl/workbook.bin" in archive.namelist():
            survey = survey_xlsb(archive, names.index(name))
        else:
            survey = survey_xlsx(archive, name)
        label = f"{content.label}, sheet '{name}'" if len(names) > 1 else content.label
        survey.refuse_too_large(label)
        return _Sheet(label, name, workbook.get_sheet_by_name(name), survey)

    return names, load


def _choose_sheet(label: str, sheets: Iterator[_Sheet], wanted: Wanted) -> _Sheet:
    best, best_score = None, (-1, False)
    tied: list[str] = []
    for sheet in sheets:
        head = [row for row in sheet.head() if any(row)]
        is_table = len(head) > 1 and sum(map(any, zip(*head, strict=True))) > 1
        score = (find_header(head, wanted)[1], is_table)
        if score > best_score:
            best, best_score, tied = sheet, score, []
        if score == best_score:
            tied.append(sheet.name)
    if best is None:
        raise InputError(f"{label}: there is no sheet")
    if len(tied) > 1 and best_score[0] >= len(wanted.named_by) - len(wanted.optional):
        raise InputError(
            f"{label}: the sheets {', '.join(map(repr, tied))} could all be the table; "
            "choose one with data.sheet (data.claims_sheet for claims)"
        )
    return best


def _read_sheet(sheet: _Sheet, wanted: Wanted) -> Table:
    if not (head := sheet.head()):
        raise InputError(f"{sheet.label}: the sheet is empty")
    at, _ = find_header(head, wanted)
    refuse_too_many_rows(sheet.label, sheet.survey.rows - at - 1, wanted)
    positions = locate_columns(sheet.label, head[at], wanted)
    margin = next((position for position, cell in enumerate(head[at]) if cell), 0)
    texts: dict[int, list[pa.Array]] = {position: [] for position in (margin, *positions.values())}
    values = {position: [np.zeros(0)] for position in texts}
    filled = (
        (number, row)
        for number, row in enumerate(sheet.rows())
        if number > at and any(not isinstance(cell, str) or cell.strip() for cell in row)
    )
    numbers: list[int] = []
    while batch := list(islice(filled, _BATCH_ROWS)):
        numbers += [number for number, _ in batch]
        for position, chunks in texts.items():
            cells = [row[position] for _, row in batch]
            chunks.append(pa.array(list(map(_text, cells)), pa.string()))
            values[position].append(np.array(list(map(_number, cells))))
    rows, columns, typed, merged = np.array(numbers, dtype=np.intp), {}, {}, {}
    for name, position in positions.items():
        columns[name] = pa.chunked_array(texts[position], pa.string())
        typed[name] = np.concatenate(values[position])
        source = _sources(rows, position, sheet.merged)
        if (copied := source != np.arange(len(rows))).any():
            columns[name], typed[name] = columns[name].take(source), typed[name][source]
            merged[name] = copied
    first_column = pa.chunked_array(texts[margin], pa.string())
    return Table(sheet.label, columns, rows + 1, first_column, typed_numbers=typed, merged=merged)


def _sources(rows: Ints, column: int, merged: list[tuple[Place, Place]]) -> Ints:
    """For each row, the one that holds its value: the first of those merged with it."""
    source = np.arange(len(rows))
    for (top, left), (bottom, _) in merged:
        if left == column:
            first, after = np.searchsorted(rows, [top, bottom + 1])
            if first < after and rows[first] == top:
                source[first:after] = first
    return source


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**62:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _number(cell: Any) -> float:
    return float(cell) if type(cell) in (int, float) else np.nan
