"""Cutting delimited text into rows and cells, a piece at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from pricing.errors import InputError
from pricing.estimators.arrays import Ints
from pricing.tabular.files.byte_source import PIECE_BYTES
from pricing.tabular.summary_rows import FOOT_ROWS

_END_MARK = "\x1e"
_MOST_CUTS = 50


@dataclass(frozen=True)
class Layout:
    """The header is the `header_row`th row, and ends on line `header_lines`."""

    delimiter: str
    header: list[str]
    header_row: int
    header_lines: int


@dataclass(frozen=True)
class Block:
    """Rows as wide as the header, with their numbers; and the others that are not blank."""

    cells: pa.Table
    rows: Ints
    odd_rows: dict[int, str]
    next_row: int


def read_blocks(
    label: str, pieces: Iterable[bytes], layout: Layout, bare_na_is_null: bool
) -> Iterator[Block]:
    """The rows under the header, as text."""
    rest, row = b"", layout.header_row + 1
    for piece in chain(filter(None, pieces), [b""]):
        rest += piece or (b"\n" if rest and not rest.endswith((b"\n", b"\r")) else b"")
        end = _last_line_end(rest, len(rest)) if piece else len(rest)
        for _ in range(_MOST_CUTS):
            if not end:
                break
            if block := _parse(rest[:end], row, layout, bare_na_is_null):
                yield block
                rest, row = rest[end:], block.next_row
                break
            # That line ends inside quotes, so try the one before they open.
            end = _last_line_end(rest, max(rest.rfind(b'"', 0, end), 0))
        if len(rest) > (4 * PIECE_BYTES if piece else 0):
            raise InputError(f'{label}, near row {row}: a quotation mark (") is never closed')


def _last_line_end(text: bytes, before: int) -> int:
    # A carriage return at the very end may be half of a line's end.
    return 1 + max(text.rfind(b"\n", 0, before), text.rfind(b"\r", 0, min(before, len(text) - 1)))


def _parse(text: bytes, first_row: int, layout: Layout, bare_na_is_null: bool) -> Block | None:
    """None if the text ends inside quotes, which then swallow the row that is added to it."""
    names = [str(position) for position in range(len(layout.header))]
    last_row = (_END_MARK + layout.delimiter * (len(names) - 1) + "\n").encode()
    skipped: list[int] = []
    odd_rows: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        skipped.append(row.number - 1)
        # A few more than could be notes are enough to refuse the file.
        if len(odd_rows) <= FOOT_ROWS and row.text.strip(f' "\t\r\x00\x1a\xa0{layout.delimiter}'):
            odd_rows[first_row + row.number - 1] = row.text
        return "skip"

    try:
        cells = arrow_csv.read_csv(
            pa.BufferReader(text + last_row),
            arrow_csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(text) + len(last_row) + 1
            ),
            arrow_csv.ParseOptions(
                delimiter=layout.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=["NA"],
                strings_can_be_null=bare_na_is_null,
                quoted_strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if not len(cells) or cells.column(0)[-1].as_py() != _END_MARK:
        return None
    after = first_row + len(cells) - 1 + len(skipped)
    rows = np.delete(np.arange(first_row, after), skipped)
    return Block(cells[:-1], rows, odd_rows, after)
