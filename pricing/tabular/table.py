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

HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class Wanted:
    """The columns to read, each with the spec key or option that named it.

    `keep_blank_rows` is for typed sources, whose rows are never mere spacing.
    `optional` are the named columns that the source may lack.
    """

    named_by: Mapping[str, str]
    keep_others: bool = False
    keep_blank_rows: bool = False
    optional: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Table:
    """Columns under the names asked for, and the row number that the user sees for each row.

    `typed_numbers` has, for a spreadsheet column that mixes numbers and text, the cells that
    were stored as numbers. `margin` is the file's first column, where a total's label stands.
    """

    label: str
    columns: dict[str, pa.ChunkedArray]
    rows: Ints
    margin: pa.ChunkedArray
    delimiter: str | None = None
    typed_numbers: dict[str, Floats] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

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
        )

    def emptied(self, names: Iterable[str], marks: Sequence[str]) -> "Table":
        """The table with these columns' cells empty wherever they hold one of the marks."""
        columns, typed = dict(self.columns), dict(self.typed_numbers)
        for name in columns.keys() & names if marks else ():
            marked = pc.is_in(as_text(columns[name]), pa.array([mark.strip() for mark in marks]))
            columns[name] = pc.if_else(marked, pa.scalar(None, columns[name].type), columns[name])
            if name in typed:
                typed[name] = np.where(flags(marked), np.nan, typed[name])
        return replace(self, columns=columns, typed_numbers=typed)

    def place(self, index: int, column: str) -> str:
        """Where a cell is, for a message."""
        return f"{self.label}, row {self.rows[index]}, column '{column}'"

    def shown(self, index: int, column: str) -> str:
        """A cell's content, for a message."""
        value = self.columns[column][int(index)].as_py()
        return repr("" if value is None else str(value)[:60])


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
    return pc.utf8_trim(pc.fill_null(pc.cast(cells, pa.string()), ""), _SPACES)


_SPACES = " \t\r\n\x00\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


def flags(values: pa.Array | pa.ChunkedArray) -> Flags:
    """Arrow booleans as a NumPy array, with false for null."""
    return np.array(pc.fill_null(values, False).to_numpy(zero_copy_only=False), dtype=bool)


def blank_rows(columns: Sequence[pa.ChunkedArray]) -> Flags:
    """The rows in which every one of these columns is empty."""
    blank = flags(pc.equal(as_text(columns[0]), ""))
    for cells in columns[1:]:
        if not blank.any():
            break
        blank[blank] = flags(pc.equal(as_text(cells.filter(blank)), ""))
    return blank


def refuse_too_many_rows(label: str, rows: int) -> None:
    """Enforce the limit on rows."""
    if rows > limits.ROWS:
        raise InputError(f"{label}: more than {limits.ROWS:,} rows, which is the limit")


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
    headings = [heading.strip(_SPACES) for heading in header]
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
    if wanted.keep_others:
        taken = set(found.values())
        for at, heading in enumerate(headings):
            if heading and at not in taken:
                found[heading if heading not in found else f"{heading} ({at + 1})"] = at
    return dict(sorted(found.items(), key=lambda item: item[1]))


def loose_name(heading: str) -> str:
    """A heading without its case, spacing and R's dots."""
    return re.sub(r"[\s_.\-\ufeff\u200b]+", "", unicodedata.normalize("NFKC", heading)).casefold()
