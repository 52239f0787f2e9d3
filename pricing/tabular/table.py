"""Raw cells as a file holds them, and finding the wanted columns among its headings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import Notice
from pricing.text import loose_name

HEADER_SEARCH_ROWS = 100
_SAMPLE_ROWS, _SAMPLE_CELLS = 500_000, 20_000_000


@dataclass(frozen=True)
class Wanted:
    """The columns to read, each with the spec key or option that named it.

    `keep_blank_rows` is for typed sources, whose rows are never mere spacing.
    `optional` are the named columns that the source may lack. `most_rows` and `most_bytes`
    (unpacked) lower the usual limits, and `most_cells` limits the cells that are kept.
    If `sampled`, only some rows of a long text file are taken, throughout it.
    Columns whose heading matches `also` are kept too, as if with `keep_others`.
    """

    named_by: Mapping[str, str]
    keep_others: bool = False
    keep_blank_rows: bool = False
    optional: frozenset[str] = frozenset()
    most_rows: int | None = None
    most_bytes: int | None = None
    most_cells: int | None = None
    sampled: bool = False
    also: re.Pattern[str] | None = None

    @property
    def row_limit(self) -> int:
        """The most rows that the source may have."""
        return self.most_rows or limits.ROWS

    @property
    def byte_limit(self) -> int:
        """The most bytes that the source may have."""
        return self.most_bytes or limits.FILE_BYTES


@dataclass(frozen=True)
class Table:
    """Columns under the names asked for, and the row number that the user sees for each row.

    `typed_numbers` has, for a spreadsheet column that mixes numbers and text, the cells that
    were stored as numbers. `margin` is the file's first column, where a total's label stands.
    `merged` marks the cells that a spreadsheet joined to the one above, whose value they have.
    `bare_na` marks an NA without quotes in a file that has some: a level, or R's empty cell.
    `orders` lists a column's labels where the file gives them an order. `shown_months` is the
    length of the period that a date column is formatted as. `erased` has the numbers that a
    marker emptied, and NaN in the other rows.
    """

    label: str
    columns: dict[str, pa.ChunkedArray]
    rows: Ints
    margin: pa.ChunkedArray
    delimiter: str | None = None
    typed_numbers: dict[str, Floats] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    merged: dict[str, Flags] = field(default_factory=dict)
    bare_na: dict[str, Flags] = field(default_factory=dict)
    orders: dict[str, list[str]] = field(default_factory=dict)
    shown_months: dict[str, int] = field(default_factory=dict)
    erased: dict[str, Floats] = field(default_factory=dict)
    _distinct: dict[str, tuple[pa.Array, Ints]] = field(init=False, default_factory=dict)

    def distinct(self, name: str) -> tuple[pa.Array, Ints]:
        """A column's distinct cells, and which of them each row has."""
        if name not in self._distinct:
            self._distinct[name] = distinct_cells(self.columns[name])
        return self._distinct[name]

    def keep(self, kept: Flags) -> "Table":
        """The table without some rows."""
        if kept.all():
            return self
        return replace(
            self,
            columns={name: cells.filter(kept) for name, cells in self.columns.items()},
            rows=self.rows[kept],
            margin=self.margin.filter(kept),
            typed_numbers={name: typed[kept] for name, typed in self.typed_numbers.items()},
            merged={name: marked[kept] for name, marked in self.merged.items()},
            bare_na={name: marked[kept] for name, marked in self.bare_na.items()},
            erased={name: numbers[kept] for name, numbers in self.erased.items()},
        )

    def emptied(self, names: Iterable[str], marks: Sequence[str]) -> "Table":
        """The table with these columns' cells empty wherever they hold one of the marks."""
        if not (marks := [mark.strip() for mark in marks if mark.strip()]):
            return self
        columns, typed, bare_na = dict(self.columns), dict(self.typed_numbers), dict(self.bare_na)
        written, erased = pa.array(marker_spellings(marks)), dict(self.erased)
        for name in columns.keys() & names:
            found = pc.index_in(as_text(columns[name]), written)
            marked = pc.is_valid(found)
            if found.null_count < len(found):
                numbers = pa.array(list(map(_marked_number, written.to_pylist())))
                erased[name] = numbers.take(found).to_numpy(zero_copy_only=False)
            if name in typed:
                # A marked number may stand behind a label.
                marked = pc.or_(marked, pc.is_in(as_text(pa.array(typed[name])), written))
                typed[name] = np.where(flags(marked), np.nan, typed[name])
            columns[name] = pc.if_else(marked, pa.scalar(None, columns[name].type), columns[name])
            if "NA" in marks:
                bare_na.pop(name, None)
        return replace(self, columns=columns, typed_numbers=typed, bare_na=bare_na, erased=erased)

    def with_shown_dates(self, name: str) -> "Table":
        """The table with a date column as the years, quarters or months that its file shows."""
        if (months := self.shown_months.get(name)) is None:
            return self
        days = self.columns[name]
        year, quarter = as_text(pc.year(days)), as_text(pc.quarter(days))
        shown = {12: year, 3: pc.binary_join_element_wise(year, quarter, "Q")}.get(months)
        shown = pc.utf8_slice_codeunits(as_text(days), 0, 7) if shown is None else shown
        return replace(self, columns=self.columns | {name: pc.if_else(days.is_valid(), shown, "")})

    def place(self, index: int, column: str) -> str:
        """Where a cell is, for a message."""
        return f"{self.label}, row {self.rows[index]}, column '{column}'"

    def shown(self, index: int, column: str) -> str:
        """A cell's content, for a message."""
        value = self.columns[column][int(index)].as_py()
        return repr("" if value is None else str(value)[:60])


def marker_spellings(markers: Iterable[str]) -> list[str]:
    """The markers, and the whole numbers among them as a column of decimals shows them."""
    endings = ("", ".0", ".00", ",0", ",00")
    spelt = (x + end for x in markers for end in endings if not end or re.fullmatch(r"-?\d+", x))
    return list(dict.fromkeys(spelt))


def _marked_number(marker: str) -> float:
    is_number = re.fullmatch(r"-?\d+([.,]\d+)?", marker)
    return float(marker.replace(",", ".")) if is_number else np.nan


def distinct_cells(cells: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """The distinct cells, an empty one too, and which of them each row has."""
    if len(cells) == 1:
        return cells.combine_chunks(), np.zeros(1, dtype=np.intp)
    encoded = pc.dictionary_encode(cells, null_encoding="encode").combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def holds_text(cells: pa.ChunkedArray) -> bool:
    """Whether the cells are text already."""
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Cells of any type as trimmed text, with '' for an empty one."""
    if pa.types.is_floating(cells.type):
        numbers = pc.cast(cells, pa.float64())
        whole = pc.and_(pc.equal(numbers, pc.floor(numbers)), pc.less(pc.abs(numbers), 2.0**62))
        integers = pc.cast(pc.if_else(whole, numbers, 0.0), pa.int64())
        text = pc.if_else(whole, pc.cast(integers, pa.string()), pc.cast(cells, pa.string()))
        cells = pc.if_else(pc.is_nan(numbers), "", text)
    text = pc.cast(cells, pa.string())
    return pc.utf8_trim(pc.fill_null(text, "") if text.null_count else text, SPACES)


SPACES = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_WIDE = re.compile(r"[\u3000\uff00-\uffef]+")


def narrowed(text: str) -> str:
    """Text with the full-width forms of an East Asian keyboard as ordinary letters and digits."""
    if text.isascii():
        return text
    return _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)


def flags(values: pa.Array | pa.ChunkedArray) -> Flags:
    """Arrow booleans as a NumPy array, with false for null."""
    known = pc.fill_null(values, False) if values.null_count else values
    return np.array(known.to_numpy(zero_copy_only=False), dtype=bool)


def blank_rows(columns: Iterable[pa.ChunkedArray]) -> Flags:
    """The rows in which every one of these columns is empty. It looks no further than it must."""
    remaining = iter(columns)
    blank = _empty(next(remaining))
    while blank.any() and (cells := next(remaining, None)) is not None:
        blank[blank] = _empty(cells.filter(blank))
    return blank


def _empty(cells: pa.ChunkedArray) -> Flags:
    if holds_text(cells):
        return flags(pc.equal(as_text(cells), ""))
    return flags(pc.is_null(cells, nan_is_null=True))


def refuse_too_many_rows(label: str, rows: int, wanted: Wanted) -> None:
    """Enforce the limit on rows."""
    if rows > wanted.row_limit:
        raise InputError(f"{label}: more than {wanted.row_limit:,} rows, which is the limit")


def refuse_too_many_cells(label: str, cells: int, wanted: Wanted) -> None:
    """An empty cell takes one byte of a file, but several of memory."""
    if wanted.most_cells and cells > wanted.most_cells:
        raise InputError(
            f"{label}: more than {wanted.most_cells:,} cells, which is the limit. Leave out the "
            "columns that are not needed"
        )


def sample_size(columns: int) -> int:
    """How many rows a sample has."""
    return min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(columns, 1))


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> tuple[int, int]:
    """The index of the header among the first rows, and how many wanted names it has."""
    names = {loose_name(name) for name in wanted.named_by}
    matches = [len(names & {loose_name(cell) for cell in row}) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if most := max(matches, default=0):
        best = [index for index, count in enumerate(matches) if count == most]
        # A title can repeat a column's name, but it is narrower than the header.
        return max(best, key=lambda index: (filled[index], -index)), most
    widest = max(filled, default=0)
    enough = max(min(widest, 2), widest - 1)
    return next((index for index, count in enumerate(filled) if count >= enough), 0), 0


def locate_columns(label: str, header: Sequence[str], wanted: Wanted) -> dict[str, int]:
    """The position of each wanted column, and of the others if they are kept, in file order."""
    headings = [heading.strip(SPACES) for heading in header]
    found = {}
    for name, named_by in wanted.named_by.items():
        positions = [at for at, heading in enumerate(headings) if heading == name] or [
            at for at, heading in enumerate(headings) if loose_name(heading) == loose_name(name)
        ]
        if not positions and name in wanted.optional:
            continue
        if not positions:
            hint = suggestion(name, [heading[:40] for heading in headings if heading])
            raise InputError(f"{label}: there is no column '{name}' ({named_by}). {hint}")
        if len(positions) > 1:
            numbers = " and ".join(str(at + 1) for at in positions)
            raise InputError(f"{label}: columns {numbers} are both called '{name}' ({named_by})")
        found[name] = positions[0]
    if wanted.keep_others or wanted.also:
        taken = set(found.values())
        for at, heading in enumerate(headings):
            is_kept = wanted.keep_others or (
                wanted.also and wanted.also.search(loose_name(heading))
            )
            if heading and is_kept and at not in taken:
                found[heading if heading not in found else f"{heading} ({at + 1})"] = at
    return dict(sorted(found.items(), key=lambda item: item[1]))
