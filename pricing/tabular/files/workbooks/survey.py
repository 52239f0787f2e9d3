"""What must be known of a sheet beside its values.

The reader makes a sheet's whole rectangle in memory, and reports an error cell as empty. So each
format is first surveyed for how far its cells reach, and for the cells that have no value.
"""

from dataclasses import dataclass, field

from pricing import limits
from pricing.errors import InputError

Place = tuple[int, int]

# Excel's codes for its errors, in both binary formats.
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}

_ALWAYS_AFFORDABLE_CELLS, _MOST_CELLS_FOR_ONE_FILLED = 4_000_000, 10


@dataclass
class Survey:
    """Places are a row and a column, from 0. `faults` has what to show for a cell with no value."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    faults: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def reach(self, row: int, column: int, cells: int = 1) -> None:
        """Count filled cells that go as far as this one."""
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        self.filled += cells

    @property
    def past_limit(self) -> bool:
        """Whether there is no need to look further."""
        return self.rows * self.columns > limits.SHEET_CELLS

    def refuse_too_large(self, label: str) -> None:
        """One stray far cell could use up the memory."""
        affordable = max(_ALWAYS_AFFORDABLE_CELLS, _MOST_CELLS_FOR_ONE_FILLED * self.filled)
        if self.past_limit:
            reason = f"the limit is {limits.SHEET_CELLS:,} cells"
        elif self.rows * self.columns > affordable:
            reason = f"only {self.filled:,} of them are filled"
        else:
            return
        raise InputError(
            f"{label}: its cells reach column {column_letters(self.columns - 1)} and row "
            f"{self.rows:,}; {reason}. Delete stray cells, or save as CSV"
        )


def column_letters(column: int) -> str:
    """'A' for 0, 'AA' for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_index(letters: bytes) -> int:
    """0 for 'A'."""
    return int(sum((code - 64) * 26**power for power, code in enumerate(letters[::-1]))) - 1
