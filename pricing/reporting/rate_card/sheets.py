"""Writing a workbook's sheets row by row, in one look, with text that stays text."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_range_abs

from pricing.reporting.table_files import write_text

_LONGEST_NAME = 31
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bottom": 1, "bg_color": "#e8f0fa"},
    "figure heading": {"bold": True, "bottom": 1, "bg_color": "#e8f0fa", "align": "right"},
    "label": {"bold": True, "valign": "top"},
    "prose": {"text_wrap": True, "valign": "top", "align": "left"},
    "serious": {"text_wrap": True, "valign": "top", "font_color": "#b3261e"},
    "note": {"font_color": "#5b6572"},
    "working": {"font_color": "#5b6572", "num_format": "#,##0.00"},
    "repeated": {"align": "right"},
    "beside": {"indent": 1},
    "alert": {"font_color": "#b3261e", "indent": 1},
    "years": {"num_format": "#,##0.0"},
    "count": {"num_format": "#,##0"},
    "money": {"num_format": "#,##0.00"},
    "result": {"num_format": "#,##0.00", "bold": True, "top": 1, "bg_color": "#e8f0fa"},
    "share": {"num_format": "0.0%"},
    "change": {"num_format": "+0.0%;-0.0%;0.0%"},
    "number input": {"bg_color": "#fff8ec", "border": 1, "align": "right"},
    "text input": {"bg_color": "#fff8ec", "border": 1, "align": "right", "num_format": "@"},
}


class Formula(NamedTuple):
    """`value` is shown by a viewer that does not calculate."""

    text: str
    value: float | str


class Sheet:
    """`row` is where the next row goes."""

    def __init__(self, worksheet: Any, formats: dict[str, Any]) -> None:
        self.worksheet, self.formats, self.row = worksheet, formats, 0

    def add(self, cells: Sequence[Any] = (), styles: str | Sequence[str] = "plain") -> int:
        """Write a row, and give its number as formulas count."""
        for column, cell in enumerate(cells):
            self.put(self.row, column, cell, styles if isinstance(styles, str) else styles[column])
        self.row += 1
        return self.row

    def put(self, row: int, column: int, cell: Any, style: str = "plain") -> None:
        """Only a `Formula` becomes one."""
        look = self.formats[style]
        if isinstance(cell, Formula):
            self.worksheet.write_formula(row, column, f"={cell.text}", look, cell.value)
        elif cell is None or cell == "":
            self.worksheet.write_blank(row, column, None, look)
        elif isinstance(cell, str):
            write_text(self.worksheet, row, column, cell, look)
        else:
            self.worksheet.write_number(row, column, cell, look)

    def headings(self, labels: Sequence[str], figures: Sequence[str] = ()) -> None:
        """Those of text, and then those of figures."""
        self.add([*labels, *figures], ["heading"] * len(labels) + ["figure heading"] * len(figures))

    def range(self, row: int, column: int, rows: int = 1, columns: int = 1) -> str:
        """As a formula on any sheet names it."""
        cells = xl_range_abs(row, column, row + rows - 1, column + columns - 1)
        return f"'{self.worksheet.name}'!{cells}"


class Sheets:
    """A workbook's, each under a name that is allowed and is not yet taken."""

    def __init__(self, workbook: Any, decimals: int) -> None:
        styles = _STYLES | {"relativity": {"num_format": f"0.{'0' * decimals}"}}
        self.workbook, self.taken = workbook, {"history"}
        self.formats = {name: workbook.add_format(style) for name, style in styles.items()}

    def reserve(self, name: str) -> None:
        """Keep a name for a sheet that comes later."""
        self.taken.add(name.lower())

    def add(self, name: str, widths: Sequence[float], reserved: bool = False) -> Sheet:
        """A sheet that prints one page wide."""
        stem = name = re.sub(r"[^\w ×.-]|[^\x00-\uffff]", "_", name)[:_LONGEST_NAME].strip() or "_"
        copies = 1
        while name.lower() in self.taken and not reserved:
            copies += 1
            name = f"{stem[: _LONGEST_NAME - 5]} {copies}"
        self.reserve(name)
        worksheet = self.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            worksheet.set_column(column, column, width)
        worksheet.hide_gridlines(2)
        worksheet.fit_to_pages(1, 0)
        worksheet.set_footer("&L&A&R&P")
        return Sheet(worksheet, self.formats)
