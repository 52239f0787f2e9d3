"""Recognising total rows, which would otherwise count every claim twice."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Flags, Floats
from pricing.notices import Notice, counted
from pricing.portfolio.table import Table, as_text, blank_rows, flags

_WORDS = (
    "totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|gesamt|gesamtsumme"
    "|gesamtergebnis|ergebnis|razem|yhteensä|итого|合计|合計"
)
_LABEL = re.compile(rf"(?i)(?:.* |sub-?|sous-|grand)?(?:{_WORDS})(?:[ :].*)?")
_NEVER_A_LEVEL = r"(?i)^\s*(grand ?total|sub[ -]?total)"


def is_total_label(text: str) -> bool:
    """Whether a cell says 'total' in one of the usual ways."""
    return bool(_LABEL.fullmatch(text))


def find_summary_rows(
    table: Table, text_columns: Sequence[str], sums: Sequence[Floats]
) -> tuple[Flags, list[Notice]]:
    """The rows that are totals. `sums` are the columns that a total row would add up.

    It takes two signs, so that a level called 'Total' stays a level: a label, empty text
    cells, or an amount equal to the sum of all the others.
    """
    size = len(table.rows)
    texts = [table.columns[name] for name in text_columns]
    empty = blank_rows(texts) if texts else np.zeros(size, dtype=bool)
    summary = np.zeros(size, dtype=bool)
    summary[empty] = list(map(is_total_label, as_text(table.margin.filter(empty)).to_pylist()))
    for cells in texts:
        # Keys are all distinct, so finding their distinct values would save nothing.
        distinct = pc.unique(cells) if len(pc.unique(cells[:1000])) < 900 else cells
        labels = distinct.filter(pc.match_substring_regex(as_text(distinct), _NEVER_A_LEVEL))
        if len(labels):
            summary |= flags(pc.is_in(cells, labels))
    for index in (size - 1, 0) if size > 2 else ():
        others = ~summary
        others[index] = False
        adds_up = any(_adds_up(values[index], values[others]) for values in sums)
        row = [_cell(cells, index) for cells in texts]
        margin = _cell(table.margin, index)
        labelled = any(map(is_total_label, [margin, *row]))
        bare = all(not text or is_total_label(text) for text in row)
        unique = all(
            pc.sum(pc.equal(as_text(cells), text)).as_py() == 1
            for cells, text in zip(texts, row, strict=True)
            if labelled and text
        )
        # With no text column to be empty, only a sum of many rows is too exact to be chance.
        nameless = bare and (bool(texts) or _many(sums))
        if (labelled and adds_up) or (labelled and bare and unique) or (adds_up and nameless):
            summary[index] = True
    rows = table.rows[summary].tolist()
    if not rows:
        return summary, []
    message = f"{table.label}: {counted(len(rows), 'total row')} left out, first row {rows[0]}."
    amount = float(np.nansum(sums[0][summary])) if sums else None
    return summary, [Notice("summary-row", message, len(rows), amount, rows[:10])]


def _many(sums: Sequence[Floats]) -> bool:
    return any(np.count_nonzero(np.nan_to_num(values)) > 10 for values in sums)


def _cell(cells: pa.ChunkedArray, index: int) -> str:
    return str(as_text(cells.slice(index, 1))[0].as_py())


def _adds_up(value: float, others: Floats) -> bool:
    # Totals are often shown rounded, so allow for that.
    tolerance = max(1e-6 * abs(value), 0.5 if abs(value) >= 1000 else 0.005)
    return bool(value != 0 and abs(value - np.nansum(others)) <= tolerance)
