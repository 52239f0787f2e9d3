"""A table's columns, with what each one's values look like."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.stats import rankdata

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import counted
from pricing.portfolio.clues import names
from pricing.portfolio.extract.row_validator import EMPTY_MARK
from pricing.portfolio.levels import combinations
from pricing.spec.data import FileFormat
from pricing.tabular.dates import looks_like_dates
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.numbers import read_numbers
from pricing.tabular.summary_rows import find_summary_rows
from pricing.tabular.table import Table, Wanted, as_text, distinct_cells, sample_size
from pricing.text import loose_name, number_text

_PREVIEW_ROWS = 5
FEW_LEVELS, MANY_LEVELS = 12, 50


@dataclass(frozen=True, eq=False)
class Column:
    """`texts` are the distinct cells. `values` is None unless nearly all cells are numbers.

    `marks` stand for an empty cell among the numbers; `is_clean` says that nothing else does.
    """

    name: str
    texts: pa.Array
    codes: Ints
    values: Floats | None
    marks: list[str]
    is_clean: bool

    def named(self, pattern: re.Pattern[str]) -> bool:
        """Whether the heading has such a word."""
        return bool(pattern.search(names.words(self.name)))

    @property
    def levels(self) -> int:
        """How many distinct cells it has."""
        return len(self.texts)

    @cached_property
    def spellings(self) -> set[str]:
        """Its first distinct cells that are not empty, in lower case."""
        return {text.casefold() for text in self.texts[:200].to_pylist()} - {"", "na"}

    @cached_property
    def is_date(self) -> bool:
        """Whether it holds dates that could be nothing else."""
        return looks_like_dates(self.texts)

    @cached_property
    def could_be_date(self) -> bool:
        """Whether it holds dates, a spreadsheet's day numbers, or numbers such as 20240131."""
        if self.is_date or not len(self.known):
            return self.is_date
        low, high = np.quantile(self.known, [0.05, 0.5])
        return bool(30_000 < low <= high < 60_000 or 19_000_000 < low <= high < 21_000_000)

    @property
    def could_be_date_by_name(self) -> bool:
        """Whether it holds dates, or numbers that could be dates under a heading that says so."""
        named = any(map(self.named, (names.DATE, names.START, names.END)))
        return self.is_date or (self.could_be_date and named)

    @cached_property
    def filled(self) -> Floats:
        """Its numbers, with 0 for any other cell."""
        return np.zeros(len(self.codes)) if self.values is None else np.nan_to_num(self.values)

    @cached_property
    def known(self) -> Floats:
        """The column's numbers, without its empty or unreadable cells."""
        return np.zeros(0) if self.values is None else self.values[~np.isnan(self.values)]

    @cached_property
    def positive(self) -> Flags:
        """The rows that hold a number above 0."""
        return self.filled > 0

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers."""
        return self.values is not None and bool((self.known == np.floor(self.known)).all())

    @cached_property
    def is_serial(self) -> bool:
        """Whether its numbers were counted out: measured ones would tie as often as they touch."""
        steps = np.diff(np.sort(self.known))
        return self.is_whole and bool(np.sum(steps == 1) > 20 + 4 * np.sum(steps == 0))

    @cached_property
    def groups(self) -> Ints:
        """Its levels, or bands of its numbers. The usual number, often 0, is a band by itself."""
        rows = np.bincount(self.codes)
        if self.levels > MANY_LEVELS and self.values is not None:
            edges = np.unique(np.quantile(self.known, np.linspace(0, 1, 21)))
            return np.where(self.codes == rows.argmax(), 0, 1 + np.searchsorted(edges, self.values))
        # Rare texts are judged together, since each may be one claim's own.
        return np.where(rows[self.codes] < 10, 0, 1 + self.codes)

    @cached_property
    def _ranks(self) -> Floats:
        ranks = rankdata(self.filled[:: 1 + len(self.codes) // 50_000])
        return np.asarray((ranks - ranks.mean()) / (ranks.std() or 1))

    def correlation(self, other: "Column") -> float:
        """Spearman's rank correlation."""
        return float(np.mean(self._ranks * other._ranks))


@dataclass(frozen=True)
class Preview:
    """A column for a person to recognise: what it holds, and its first cells."""

    name: str
    summary: str
    cells: list[str]
    holds_numbers: bool


def distinct_rows(columns: Iterable[Column]) -> int:
    """How many combinations of these columns occur."""
    parts = [(column.codes, column.levels) for column in columns]
    return len(combinations(parts, len(parts[0][0]))[1]) if parts else 1


class Sample:
    """All of a table's rows, or of a very long one some throughout. Columns are by name, so that
    their order in the file decides nothing."""

    def __init__(self, source: Source, options: FileFormat, role: str) -> None:
        wanted = Wanted({}, keep_others=True, sampled=True)
        table = read_table(source, wanted, options, role)
        if not len(table.rows):
            raise InputError(f"{table.label}: there are no rows under the header")
        rows, enough = len(table.rows), sample_size(len(table.columns))
        self.is_whole = rows < 0.99 * enough
        table = table.keep(np.arange(rows) % max(rows // enough, 1) == 0)
        for name in list(table.columns):
            table = table.emptied([name], options.markers(name))
        self.headings = list(table.columns)
        self.columns = [_column(table, name, options.decimal) for name in sorted(table.columns)]
        # A total row would hide which values are usual.
        texts = [column.name for column in self.columns if not column.is_clean]
        sums = [column.values for column in self.columns if column.values is not None]
        summary, _ = find_summary_rows(table, texts, sums) if texts else (np.zeros(1, bool), [])
        if summary.any() and not summary.all():
            table = table.keep(~summary)
            self.columns = [_column(table, name, options.decimal) for name in sorted(table.columns)]
        self.table, self.size = table, len(table.rows)
        self.numbers = [x for x in self.columns if x.values is not None and x.levels > 1]

    def previews(self) -> list[Preview]:
        """The columns, in the file's order."""
        return [
            _preview(x) for x in sorted(self.columns, key=lambda x: self.headings.index(x.name))
        ]

    def find(self, name: str) -> Column | None:
        """The column that a spec would mean by this name."""
        alike = [column for column in self.columns if loose_name(column.name) == loose_name(name)]
        return min(alike, key=lambda column: column.name != name, default=None)


def _preview(column: Column) -> Preview:
    summary = "dates" if column.is_date else counted(column.levels, "level")
    if column.values is not None and column.levels > FEW_LEVELS:
        low, high = (number_text(round(float(x), 2)) for x in np.quantile(column.known, [0, 1]))
        summary = f"numbers, {low} to {high}"
    first = column.texts.take(column.codes[:_PREVIEW_ROWS]).to_pylist()
    return Preview(column.name, summary, [text[:60] for text in first], column.values is not None)


def _column(table: Table, name: str, decimal: str | None) -> Column:
    texts, codes = distinct_cells(as_text(table.columns[name]))
    example = np.zeros(len(texts), dtype=np.intp)
    example[codes] = np.arange(len(codes))
    distinct = Table(
        table.label,
        {name: table.columns[name].take(example)},
        table.rows[example],
        table.margin,
        table.delimiter,
        {name: table.typed_numbers[name][example]} if name in table.typed_numbers else {},
    )
    # Words are ruled out first, since parsing a long column of them is slow.
    worded = pc.match_substring_regex(texts[:1000], r"\pL{4}|^\pL+\d")
    is_text = name not in table.typed_numbers and pc.sum(worded).as_py() > 100
    # An ambiguous mark does not matter to a guess; the run will ask about it.
    for mark in () if is_text else (decimal, "."):
        with suppress(InputError):
            found = read_numbers(distinct, [name], mark)[name]
            odd = np.flatnonzero(found.unreadable)
            marked = [at for at in odd[:20].tolist() if EMPTY_MARK.fullmatch(texts[at].as_py())]
            wrong = np.isin(codes, np.setdiff1d(odd, marked))
            if wrong.mean() < 0.02 and not np.isnan(found.values).all():
                marks = texts.take(pa.array(marked, pa.int64())).to_pylist()
                return Column(name, texts, codes, found.values[codes], marks, not wrong.any())
            break
    return Column(name, texts, codes, None, [], False)
