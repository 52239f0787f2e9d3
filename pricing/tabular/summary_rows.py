"""Recognising totals and notes, which would otherwise be priced as policies.

It always takes two signs, so that a level called 'Total' stays a level.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Flags, Floats
from pricing.notices import EXAMPLE_ROWS, Notice, counted
from pricing.tabular.table import Table, as_text, blank_rows, holds_text

FOOT_ROWS = 20

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|gesamt|gesamtsumme"
    "|gesamtergebnis|ergebnis|razem|yhteensä|итого|合计|合計"
)
_LABEL = re.compile(
    rf"(?i)(?:(?P<before>.*) |sub-?|sous-|grand)?(?:{_WORDS})(?:[ :]+(?P<after>.*))?"
)
_NEVER_A_LEVEL = re.compile(r"(?i)grand ?total|sub[ -]?total")
_NOTE = re.compile(r"[^\W\d]\W* |^[#*\-]")
# A sum of this many amounts is too exact to be met by chance.
_MANY = 10
# Totals are often shown rounded. The allowance is relative, so no currency unit is favoured.
_ROUNDING, _EXACT = 5e-4, 1e-6
_MOST_LABELS = 5000


def is_total_label(text: str) -> bool:
    """Whether a cell says 'total' in one of the usual ways."""
    return bool(_LABEL.fullmatch(text))


def is_note(text: str) -> bool:
    """Whether a cell that stands alone in its row reads like a remark."""
    return bool(_NOTE.search(text))


def find_summary_rows(
    table: Table, text_columns: Sequence[str], sums: Sequence[Floats]
) -> tuple[Flags, list[Notice]]:
    """The rows that are not data. `sums` are what a total row adds up, the amount first."""
    search = _Search(table, text_columns, sums)
    search.labelled_rows()
    search.foot_and_head()
    rows = table.rows[search.found].tolist()
    if not rows:
        return search.found, []
    kind = counted(len(rows), "total or note", "totals or notes")
    message = f"{table.label}: {kind} left out, from row {rows[0]}."
    amount = float(np.nansum(sums[0][search.found])) if sums else None
    return search.found, [Notice("summary-row", message, len(rows), amount, rows[:EXAMPLE_ROWS])]


class _Search:
    def __init__(self, table: Table, names: Sequence[str], sums: Sequence[Floats]) -> None:
        self.table, self.names, self.texts = table, names, [table.columns[x] for x in names]
        self.margin, self.sums, self.size = table.margin, sums, len(table.rows)
        self.found = np.zeros(self.size, dtype=bool)

    def labelled_rows(self) -> None:
        """Totals anywhere, as a spreadsheet's subtotals are."""
        unnamed = blank_rows(self.texts) if self.texts else np.zeros(self.size, dtype=bool)
        margins = as_text(self.margin.filter(unnamed)).to_pylist()
        self.found[unnamed] = list(map(is_total_label, margins))
        for name, cells in zip(self.names, self.texts, strict=True):
            if not holds_text(cells):
                continue
            # Keys are all distinct, so finding their distinct values would save nothing.
            values = self.table.distinct(name)[0] if len(pc.unique(cells[:1000])) < 900 else cells
            suspects = pc.unique(values.filter(pc.match_substring_regex(values, f"(?i){_WORDS}")))
            if labels := [
                x for x in suspects[:_MOST_LABELS].to_pylist() if is_total_label(x.strip())
            ]:
                self._judge_labels(cells, labels, set(values[:_MOST_LABELS].to_pylist()))

    def _judge_labels(self, cells: pa.ChunkedArray, labels: list[str], levels: set[str]) -> None:
        label_of = pc.index_in(cells, pa.array(labels, cells.type)).fill_null(-1).to_numpy()
        rows = np.flatnonzero(label_of >= 0)
        others = [other.filter(label_of >= 0) for other in self.texts if other is not cells]
        alone = blank_rows(others) if others else np.zeros(len(rows), dtype=bool)
        closing = self._closing(rows)
        for at, label in enumerate(labels):
            own, match = label_of[rows] == at, _LABEL.fullmatch(label.strip())
            of_a_level = match and {match["before"], match["after"]} & levels - {None, ""}
            if (
                _NEVER_A_LEVEL.match(label.strip())
                or (of_a_level and own.sum() == 1)
                or alone[own].all()
                or closing[own].all()
            ):
                self.found[rows[own]] = True

    def _closing(self, rows: np.ndarray) -> Flags:
        """Which of these rows hold the sum of several amounts since the one before them."""
        if not self.sums:
            return np.zeros(len(rows), dtype=bool)
        amounts, starts = np.nan_to_num(self.sums[0]), np.append(0, rows[:-1] + 1)
        running, counts = (np.append(0, np.cumsum(x)) for x in (amounts, amounts != 0))
        several = counts[rows] - counts[starts] > 1
        return np.asarray(several & _equal(amounts[rows], running[rows] - running[starts]))

    def foot_and_head(self) -> None:
        """A grand total, whatever it is labelled, and the remarks under it."""
        if self.size <= 2:
            return
        foot = range(max(self.size - FOOT_ROWS, 2), self.size)
        above = [self._sum(values, slice(0, foot.start)) for values in self.sums]
        total = None
        for row in foot:
            if self._is_total(row, above):
                total = row
                break
            above = [
                x + self._sum(v, slice(row, row + 1)) for x, v in zip(above, self.sums, strict=True)
            ]
        if total is not None:
            self.found[total] = True
        for row in reversed(foot):
            under_total = total is not None and row > total
            if not self.found[row] and not self._is_remark(row, under_total):
                break
            self.found[row] = True
        self.found[0] |= self._is_total(
            0, [self._sum(values, slice(1, None)) for values in self.sums]
        )

    def _sum(self, values: Floats, rows: slice) -> Floats:
        """The sum of these rows, and how many of them are not zero."""
        counted_in = (np.abs(values[rows]) > 0) & ~self.found[rows]
        return np.array([np.where(counted_in, values[rows], 0).sum(), np.count_nonzero(counted_in)])

    def _is_total(self, row: int, others: list[Floats]) -> bool:
        figures = [
            (values[row], total, count)
            for values, (total, count) in zip(self.sums, others, strict=True)
            if abs(values[row]) > 0
        ]
        parts = [count for shown, total, count in figures if _equal(shown, total)]
        at_an_end = row in (0, self.size - 1)
        if not (parts or at_an_end):
            return False
        cells = [_cell(column, row) for column in self.texts]
        labelled = any(map(is_total_label, [_cell(self.margin, row), *cells]))
        bare = all(not text or is_total_label(text) for text in cells)
        if parts and (labelled or (bare and self.texts)):
            return True
        # One large cell may equal the others in one column by chance.
        if max(parts, default=0) > _MANY and (
            len(parts) >= min(len(figures), 2) or _equal(*figures[0][:2], _EXACT)
        ):
            return True
        return at_an_end and labelled and bare and self._stands_alone(row)

    def _is_remark(self, row: int, under_total: bool) -> bool:
        filled = {_cell(column, row) for column in (self.margin, *self.texts)} - {""}
        if len(filled) != 1:
            return False
        no_figures = bool(self.sums) and all(np.isnan(values[row]) for values in self.sums)
        # With one text column and no exposure, a policy with no claim looks just like this.
        enough = len(self.texts) + len(self.sums) > 2
        remark = no_figures and enough and is_note(filled.pop())
        return (under_total or remark) and self._stands_alone(row)

    def _stands_alone(self, row: int) -> bool:
        """Whether no other row has any of this row's texts."""
        texts = ((column, _cell(column, row)) for column in self.texts)
        return all(pc.sum(pc.equal(as_text(c), text)).as_py() == 1 for c, text in texts if text)


def _cell(cells: pa.ChunkedArray, index: int) -> str:
    return str(as_text(cells.slice(index, 1))[0].as_py())


def _equal(shown: Floats | float, total: Floats | float, tolerance: float = _ROUNDING) -> Flags:
    return np.asarray(np.abs(shown - total) <= tolerance * np.abs(shown))
