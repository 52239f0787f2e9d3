"""CSV and TSV in any common encoding and dialect."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Ints
from pricing.notices import Notice, counted
from pricing.spec.data import FileFormat
from pricing.tabular.files.byte_source import PIECE_BYTES, ByteSource
from pricing.tabular.files.encodings import as_utf8, find_encoding
from pricing.tabular.files.rows import Block, Layout, read_blocks
from pricing.tabular.summary_rows import FOOT_ROWS, is_note, is_total_label
from pricing.tabular.table import (
    HEADER_SEARCH_ROWS,
    Table,
    Wanted,
    blank_rows,
    find_header,
    flags,
    locate_columns,
    refuse_too_many_cells,
    refuse_too_many_rows,
    sample_size,
)
from pricing.text import marked_encoding

_DELIMITERS = ",;\t| "
_NO_DELIMITER = "\x1f"
_HEAD_BYTES = 1024**2
_NOT_A_TABLE = "not a text file, a spreadsheet, Parquet, or R, SAS, Stata or SPSS data"
_MOST_COLUMNS = 20_000
# A file of up to this many pieces is unpacked only once.
_PIECES_KEPT = 16
_ROWS_LOOKED_AT = 100_000
_UNQUOTED_BY_R = re.compile(r"[-+\d.,e: ]*|TRUE|FALSE|NA|NaN|-?Inf")


class _Extent:
    """Passes a file's pieces on, refusing it as soon as it is past a limit."""

    def __init__(self, content: ByteSource, wanted: Wanted) -> None:
        self.content, self.wanted = content, wanted
        self.lines = 0
        self.small: list[bytes] | None = []

    def measured(self) -> Iterator[bytes]:
        label = self.content.label
        for piece in self.content.pieces():
            lines = piece.count(b"\n") or piece.count(b"\r")
            if not lines and len(piece) == PIECE_BYTES:
                raise InputError(
                    f"{label}: a row is longer than the limit of {PIECE_BYTES:,} bytes"
                )
            self.lines += lines
            refuse_too_many_rows(label, self.lines - HEADER_SEARCH_ROWS, self.wanted)
            if self.small is not None:
                self.small = [*self.small, piece] if len(self.small) < _PIECES_KEPT else None
            yield piece

    def again(self) -> Iterable[bytes]:
        return self.content.pieces() if self.small is None else self.small


def read_delimited(content: ByteSource, wanted: Wanted, options: FileFormat) -> Table:
    """Read every cell as text, and keep only the wanted columns."""
    label, extent = content.label, _Extent(content, wanted)
    is_wide = marked_encoding(content.head) or options.encoding
    if b"\x00" in content.head.rstrip(b"\x00") and not is_wide:
        raise InputError(f"{label}: {_NOT_A_TABLE}")
    encoding, notices = find_encoding(content, extent.measured(), options.encoding)
    pieces = as_utf8(label, extent.again(), encoding)
    first = next(pieces, b"")
    head = first[:_HEAD_BYTES].decode(errors="ignore")
    if not head.strip():
        raise InputError(f"{label}: the file is empty")
    if "\x00" in head.rstrip("\x00"):
        raise InputError(f"{label}: {_NOT_A_TABLE}")
    lines = io.StringIO(head, newline="").readlines()
    layout = _find_layout(label, lines, wanted, options.delimiter)
    if len(layout.header) > _MOST_COLUMNS:
        raise InputError(f"{label}: more than {_MOST_COLUMNS:,} columns, which is the limit")
    positions = locate_columns(label, layout.header, wanted)
    refuse_too_many_cells(label, (extent.lines - layout.header_lines) * len(positions), wanted)
    start = len("".join(lines[: layout.header_lines]).encode())
    share = min(sample_size(len(positions)) / max(extent.lines, 1), 1) if wanted.sampled else 1
    blocks = read_blocks(label, chain([first[start:]], pieces), layout, head.startswith('"'))
    cells, rows, notes = _gather(label, blocks, layout, {0, *positions.values()}, share, wanted)
    refuse_too_many_rows(label, len(rows), wanted)
    notices += notes
    columns = {name: cells[position] for name, position in positions.items()}
    bare_na = {name: flags(cells.is_null()) for name, cells in columns.items() if cells.null_count}
    for name in bare_na:
        if _has_bare_text(columns[name], "".join(lines[layout.header_lines :])):
            columns[name] = columns[name].fill_null("NA")
    return Table(label, columns, rows, cells[0], layout.delimiter, notices=notices, bare_na=bare_na)


def _has_bare_text(cells: pa.ChunkedArray, head: str) -> bool:
    """R quotes all text, so its bare NA is an empty cell. Beside other bare text it is a code."""
    texts = pc.unique(cells[:_ROWS_LOOKED_AT]).drop_null().to_pylist()
    words = [text for text in texts if not _UNQUOTED_BY_R.fullmatch(text) and '"' not in text]
    if not words:
        return False
    return '"' not in head or any(x in head and f'"{x}"' not in head for x in words[:5])


def _find_layout(label: str, lines: list[str], wanted: Wanted, given: str | None) -> Layout:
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
        candidates.append((score, Layout(delimiter, header, at + 1, ends[at])))
    if not candidates:
        raise InputError(f"{label}: cannot find a header row")
    layout = max(candidates, key=lambda candidate: candidate[0])[1]
    if len(layout.header) == 1:
        # In a file of one column, a comma belongs to the number.
        return Layout(_NO_DELIMITER, layout.header, layout.header_row, layout.header_lines)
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


def _gather(
    label: str,
    blocks: Iterator[Block],
    layout: Layout,
    positions: set[int],
    share: float,
    wanted: Wanted,
) -> tuple[dict[int, pa.ChunkedArray], Ints, list[Notice]]:
    """The columns at `positions` and their row numbers, for a share of the filled rows."""
    kept: dict[int, list[pa.Array]] = {position: [] for position in positions}
    numbers, last_full_row = [np.zeros(0, dtype=np.intp)], 0
    odd_rows: dict[int, str] = {}
    for block in blocks:
        # A policy to be quoted may have nothing but an NA.
        shown = (x.fill_null("NA") if wanted.keep_blank_rows else x for x in block.cells.columns)
        taken = ~blank_rows(shown)
        last_full_row = int(block.rows.max(where=taken, initial=last_full_row))
        odd_rows |= block.odd_rows
        _judge_odd_rows(label, odd_rows, last_full_row, layout)
        taken[math.ceil(share * len(taken)) :] = False
        numbers.append(block.rows[taken])
        for position, chunks in kept.items():
            cells = block.cells.column(position)
            chunks += (cells if taken.all() else cells.filter(taken)).chunks
    columns = {position: pa.chunked_array(kept[position], pa.string()) for position in positions}
    return columns, np.concatenate(numbers), _judge_odd_rows(label, odd_rows, last_full_row, layout)


def _judge_odd_rows(
    label: str, odd_rows: dict[int, str], last_full_row: int, layout: Layout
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
            f"{label}, row {number}: {counted(len(cells), 'cell')} where the header has "
            f"{len(layout.header)}. Is a cell missing, or does one hold an unquoted "
            f"{layout.delimiter!r}?"
        )
    if not notes:
        return []
    message = f"{label}: the note or total under the table, from row {notes[0]}, is not data."
    return [Notice("summary-row", message, len(notes), rows=notes)]
