"""Invalid rows: an error by default, or left out and listed."""

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.notices import EXAMPLE_ROWS, Notice, counted
from pricing.tabular.table import Table

_LISTED_ROWS = 1000


class Screen:
    """Keeps track of which rows of a table are still in, and of the warnings about them."""

    def __init__(self, table: Table, on_invalid: str | None, amounts: Floats | None = None) -> None:
        """`on_invalid` is None where rows cannot be left out."""
        self.table, self.on_invalid = table, on_invalid
        self.amounts = np.zeros(len(table.rows)) if amounts is None else np.nan_to_num(amounts)
        self.kept = np.ones(len(table.rows), dtype=bool)
        self.notices = list(table.notices)

    def reject(self, invalid: Flags, column: str, problem: str) -> None:
        """Deal with the rows whose cell in `column` has this problem."""
        invalid = invalid & self.kept
        if not invalid.any():
            return
        first, count = int(invalid.argmax()), int(invalid.sum())
        example = f"{self.table.place(first, column)}: {self.table.shown(first, column)} {problem}"
        if self.on_invalid != "exclude":
            others = f" (and {counted(count - 1, 'more row')} like it)" if count > 1 else ""
            advice = '. Correct it, or set data.on_invalid = "exclude"' if self.on_invalid else ""
            raise InputError(example + others + advice)
        self.warn("excluded-rows", invalid, f"{counted(count, 'row')} left out. {example}.")
        self.kept &= ~invalid

    def warn(self, code: str, concerned: Flags, message: str) -> None:
        """Keep a warning about these rows, if there are any. {count} stands for their number."""
        concerned = concerned & self.kept
        if count := int(concerned.sum()):
            most = _LISTED_ROWS if code == "excluded-rows" else EXAMPLE_ROWS
            rows = self.table.rows[concerned][:most].tolist()
            amount = float(self.amounts[concerned].sum())
            text = message.replace("{count}", f"{count:,}", 1)
            self.notices.append(Notice(code, text, count, amount, rows))
