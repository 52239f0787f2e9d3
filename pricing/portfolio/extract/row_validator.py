"""Invalid rows: an error by default, or left out and listed."""

import json
import re

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.notices import EXAMPLE_ROWS, Notice, counted
from pricing.tabular.numbers import Numbers
from pricing.tabular.table import Table, as_text

_LISTED_ROWS = 1000
EMPTY_MARK = re.compile(
    r"(?i)[.?*_-]+|\.[a-z]|\\N|[<(]?(null|none|nil|n\.?/?a\.?|nan|missing|blank)[>)]?"
)


class InvalidRowError(InputError):
    """Rows that data.on_invalid = "exclude" would leave out."""


class RowValidator:
    """Keeps track of which rows of a table are still in, and of the warnings about them.

    `selected` are the rows that the spec's filters ask for, and `kept` the valid ones of those.
    `void` rows are no policy at all: they were merged into another, or start after the extract.
    """

    def __init__(self, table: Table, on_invalid: str | None, amounts: Floats | None = None) -> None:
        """`on_invalid` is None where rows cannot be left out."""
        self.table, self.on_invalid = table, on_invalid
        self.amounts = np.zeros(len(table.rows)) if amounts is None else np.nan_to_num(amounts)
        self.kept = np.ones(len(table.rows), dtype=bool)
        self.selected = self.kept.copy()
        self.void = ~self.kept
        self.notices = list(table.notices)

    @property
    def excluded(self) -> Flags:
        """The rows that were asked for, but are invalid."""
        return self.selected & ~self.kept

    def filter_out(self, unwanted: Flags) -> None:
        """Set aside rows that are not part of the book, valid or not."""
        self.selected &= ~unwanted
        self.kept &= ~unwanted

    def make_void(self, rows: Flags) -> None:
        """Set aside rows that no claim can belong to."""
        self.void = self.void | (rows & self.selected)
        self.filter_out(rows)

    def reject(self, invalid: Flags, column: str, problem: str, remedy: str = "") -> None:
        """Deal with the rows whose cell in `column` has this problem."""
        invalid = invalid & self.kept
        if not invalid.any():
            return
        first, count = int(invalid.argmax()), int(invalid.sum())
        example = f"{self.table.place(first, column)}: {self.table.shown(first, column)} {problem}"
        if self.on_invalid != "exclude":
            others = f" (and {counted(count - 1, 'more row')} like it)" if count > 1 else ""
            if self.on_invalid is None:
                raise InputError(example + others + f". {remedy}" * bool(remedy))
            raise InvalidRowError(f"{example}{others}. {remedy or 'Correct it'}")
        advice = f" {remedy}." if remedy else ""
        self.warn("excluded-rows", invalid, f"{counted(count, 'row')} left out. {example}.{advice}")
        self.kept &= ~invalid

    def reject_unreadable(self, numbers: Numbers, column: str) -> None:
        """Deal with the rows whose cell in `column` is neither a number nor empty."""
        invalid, remedy = numbers.unreadable & self.kept, ""
        if not invalid.any():
            return
        mark = as_text(self.table.columns[column].slice(int(invalid.argmax()), 1))[0].as_py()
        if EMPTY_MARK.fullmatch(mark):
            remedy = f"If that is an empty cell, set data.missing = [{json.dumps(mark)}]"
        elif mark.startswith(("#", "=")):
            remedy = "Mend or recalculate the formula, and save the file again"
        self.reject(invalid, column, "is not a number", remedy)

    def warn(self, code: str, concerned: Flags, message: str) -> None:
        """Keep a warning about these rows, if there are any. {count} stands for their number."""
        concerned = concerned & self.kept
        if count := int(concerned.sum()):
            most = _LISTED_ROWS if code == "excluded-rows" else EXAMPLE_ROWS
            rows = self.table.rows[concerned][:most].tolist()
            amount = float(self.amounts[concerned].sum())
            text = message.replace("{count}", f"{count:,}", 1)
            self.notices.append(Notice(code, text, count, amount, rows))
