"""CSV and TSV in any common encoding and dialect."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from pricing.errors import InputError
from pricing.notices import Notice
from pricing.spec.data import FileFormat
from pricing.tabular.files.encodings import to_utf8
from pricing.tabular.summary_rows import FOOT_ROWS, is_note, is_total_label
from pricing.tabular.table import (
    HEADER_SEARCH_ROWS,
    Table,
    Wanted,
    blank_rows,
    find_header,
    locate_columns,
    refuse_too_many_rows,
)

_DELIMITERS = ",;\t| "
_NO_DELIMITER = "\x1f"
_HEAD_BYTES = 1024**2
_END_MARK = "\x1e"


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: list[str]
    header_row: int
    header_lines: int


def read_delimited(label: str, content: bytes, wanted: Wanted, options: FileFormat) -> Table:
    """Read every cell as text."""
    content, notices = to_utf8(label, content, options.encoding)
    refuse_too_many_rows(label, content.count(b"\n") - HEADER_SEARCH_ROWS)
    head = content[:_HEAD_BYTES].decode(errors="ignore")
    if not head.strip():
        raise InputError(f"{label}: the file is empty")
    if "\x00" in head.rstrip("\x00"):
        raise InputError(f"{label}: not a text file, a spreadsheet, Parquet or R data")
    lines = io.StringIO(head, newline="").readlines()
    layout = _find_layout(label, lines, wanted, options.delimiter)
    positions = locate_columns(label, layout.header, wanted)
    start = len("".join(lines[: layout.header_lines]).encode())
    cells, rows, odd_rows = _parse(label, content, start, layout, {0, *positions.values()})
    notices += _judge_odd_rows(label, odd_rows, int(rows.max(initial=0)), layout)
    columns = {name: cells[position] for name, position in positions.items()}
    return Table(label, columns, rows, cells[0], layout.delimiter, notices=notices)


def _find_layout(label: str, lines: list[str], wanted: Wanted, given: str | None) -> _Layout:
    declared = re.fullmatch(r'"?sep=([^\r\n])"?\s*', lines[0], re.IGNORECASE)
    candidates = []
    for delimiter in given or (declared[1] if declared else _DELIMITERS):
        reader, rows, ends = csv.reader(lines, delimiter=delimiter), [], []
        try:
            for row in islice(reader, HEADER_SEARCH_ROWS):
                rows.append(row)
                ends.append(reader.line_num)
        except csv.Error:
            if not rows:
                continue
        at, matches = find_header(rows, wanted)
        body = [row for row in rows[at + 1 :] if any(cell.strip() for cell in row)]
        # With commas, one cell too many is more likely a comma in a number, unless R quoted it.
        named_rows = delimiter != "," or "".join(lines[ends[at] :][:1]).startswith('"')
        header = _align_header(rows[at], body, named_rows)
        regular = sum(len(row) == len(header) for row in body) >= 0.8 * len(body)
        score = (matches, regular and len(header) > 1, delimiter != " ", len(header))
        candidates.append((score, _Layout(delimiter, header, at + 1, ends[at])))
    if not candidates:
        raise InputError(f"{label}: cannot find a header row")
    layout = max(candidates, key=lambda candidate: candidate[0])[1]
    if len(layout.header) == 1:
        # In a file of one column, a comma belongs to the number.
        return _Layout(_NO_DELIMITER, layout.header, layout.header_row, layout.header_lines)
    return layout


def _align_header(header: list[str], body: list[list[str]], named_rows: bool) -> list[str]:
    """Allow for a closing delimiter on only the header or only the rows, and R's row names."""
    widths = [len(row) for row in body]
    width = max(set(widths), key=widths.count, default=len(header))
    usual = [row for row in body if len(row) == width]
    if width < len(header):
        return header if any(header[width:]) else header[:width]
    if not any(cell.strip() for row in usual for cell in row[len(header) :]):
        return header + [""] * (width - len(header))
    row_names = len({row[0] for row in usual}) == len(usual) >= len(body) - 1
    if width == len(header) + 1 and len(header) > 1 and row_names and named_rows:
        numbered = all(row[0].isdigit() for row in usual)
        return ["", *header] if numbered else header
    return header


def _parse(
    label: str, content: bytes, start: int, layout: _Layout, positions: set[int]
) -> tuple[dict[int, pa.ChunkedArray], np.ndarray, dict[int, str]]:
    """The columns at `positions`, their row numbers, and the rows of another width."""
    names = [str(position) for position in range(len(layout.header))]
    odd_rows: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd_rows[row.number + layout.header_row] = row.text
        return "skip"

    # An unclosed quote swallows the rest of the file, and this last row with it.
    line_end = b"" if content.endswith((b"\n", b"\r")) else b"\n"
    last_row = (_END_MARK + layout.delimiter * (len(names) - 1) + "\n").encode()
    body = pa.BufferReader(b"".join([memoryview(content)[start:], line_end, last_row]))
    kept: dict[int, list[pa.Array]] = {position: [] for position in positions}
    blanks, closed = [np.zeros(0, dtype=bool)], False
    try:
        for batch in arrow_csv.open_csv(
            body,
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * 1024**2),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                # R quotes all text, so its bare NA is an empty cell; elsewhere NA may be a code.
                null_values=["NA"],
                strings_can_be_null=content.startswith(b'"'),
                quoted_strings_can_be_null=False,
            ),
        ):
            if batch.num_rows:
                blanks.append(blank_rows(batch.columns))
                closed = batch.column(0)[-1].as_py() == _END_MARK
                for position, chunks in kept.items():
                    chunks.append(batch.column(position))
    except pa.ArrowInvalid:
        closed = False
    blank = np.concatenate(blanks)
    numbers = layout.header_row + 1 + np.arange(len(blank) + len(odd_rows))
    if not closed:
        near = numbers[-1] if len(numbers) else layout.header_row + 1
        raise InputError(f'{label}, near row {near}: a quotation mark (") is never closed')
    blank[-1] = True
    numbers = np.setdiff1d(numbers, list(odd_rows), assume_unique=True) if odd_rows else numbers
    cells = {}
    for position in positions:
        column = pa.chunked_array(kept.pop(position))
        cells[position] = column.filter(~blank) if blank[:-1].any() else column[:-1]
    return cells, numbers[~blank].astype(np.intp), odd_rows


def _judge_odd_rows(
    label: str, odd_rows: dict[int, str], last_full_row: int, layout: _Layout
) -> list[Notice]:
    """Blank rows, totals and notes under the table are passed over. Any other is an error:
    filling in a short row could turn a lost amount into 'no claim'."""
    notes = []
    for number, text in odd_rows.items():
        cells = next(csv.reader([text[:10_000].replace("\n", " ")], delimiter=layout.delimiter), [])
        filled = [cell.strip() for cell in cells if cell.strip(" \t\r\x00\x1a\xa0")]
        if not filled:
            continue
        remark = len(filled) == 1 and is_note(filled[0])
        if number > last_full_row and (remark or is_total_label(filled[0])):
            notes.append(number)
            if len(notes) <= FOOT_ROWS:
                continue
        raise InputError(
            f"{label}, row {number}: {len(cells)} cells where the header has "
            f"{len(layout.header)}. Is a cell missing, or does one hold an unquoted "
            f"{layout.delimiter!r}?"
        )
    if not notes:
        return []
    message = f"{label}: the note or total under the table, from row {notes[0]}, is not data."
    return [Notice("summary-row", message, len(notes), rows=notes)]
