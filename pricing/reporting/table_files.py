"""Writing a table as csv, xlsx or Parquet, with text that stays text."""

from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import IO, Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from pricing.errors import InputError
from pricing.tabular.table import holds_text

Cells: TypeAlias = pa.Array | pa.ChunkedArray | NDArray[Any]

_EXCEL_ROWS, _EXCEL_CHARACTERS = 1_048_575, 32_767
_FORMULA = r"^[=+\-@\t\r]"
_SIGNED_NUMBER = r"^[+-][\d., ]*\d([eE][+-]?\d+)?$"


def side_by_side(theirs: Mapping[str, Cells], ours: Mapping[str, Cells]) -> pa.Table:
    """The user's columns, then ours. Ours keep their names, which scripts rely on."""
    columns: dict[str, Cells] = {}
    for name, cells in theirs.items():
        while name in ours or name in columns:
            name += "_input"
        columns[name] = cells
    return pa.table(columns | dict(ours))


def table_writer(name: str) -> Callable[[pa.Table, IO[bytes]], None]:
    """The writer that a file name's extension asks for."""
    writers = {".csv": _write_csv, ".xlsx": _write_xlsx, ".parquet": _write_parquet}
    if (suffix := PurePath(name).suffix.lower()) not in writers:
        raise InputError(f"{name}: the file name must end in .csv, .xlsx or .parquet")
    return writers[suffix]


def _guarded(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe stops it."""
    risky = pc.match_substring_regex(cells, _FORMULA)
    if not pc.any(risky).as_py():
        return cells
    risky = pc.and_not(risky, pc.match_substring_regex(cells, _SIGNED_NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(cells, 0, 0, "'"), cells)


def _write_csv(table: pa.Table, file: IO[bytes]) -> None:
    names = _guarded(pa.chunked_array([table.column_names]))
    columns = [_guarded(cells) if holds_text(cells) else cells for cells in table.columns]
    texts = [names, *filter(holds_text, columns)]
    # Without this mark Excel garbles accents; with it some scripts stumble, so it is not the rule.
    if any(pc.all(pc.string_is_ascii(cells)).as_py() is False for cells in texts):
        file.write(b"\xef\xbb\xbf")
    arrow_csv.write_csv(pa.table(columns, names.to_pylist()), file)


def _write_parquet(table: pa.Table, file: IO[bytes]) -> None:
    import pyarrow.parquet as parquet

    parquet.write_table(table, file)


def _write_xlsx(table: pa.Table, file: IO[bytes]) -> None:
    import xlsxwriter

    if table.num_rows > _EXCEL_ROWS:
        raise InputError(f"a sheet holds {_EXCEL_ROWS:,} rows, not {table.num_rows:,}; use csv")
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet("pricing"), workbook.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(table.column_names):
            sheet.set_column(column, column, min(max(len(name) + 2, 11), 40))
            sheet.write_string(0, column, name, bold)
        row = 0
        for batch in table.to_batches(10_000):
            for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                row += 1
                for column, cell in enumerate(cells):
                    if type(cell) in (int, float) and abs(cell) < 1e15:
                        sheet.write_number(row, column, cell)
                    elif cell is not None and cell == cell:
                        write_text(sheet, row, column, str(cell))


def write_text(sheet: Any, row: int, column: int, text: str, *look: Any) -> None:
    """A cell of a worksheet that is never taken for a formula, with a format if one is given."""
    if len(text) > _EXCEL_CHARACTERS:
        raise InputError(
            f"row {row}: a cell holds at most {_EXCEL_CHARACTERS:,} characters; use csv"
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *look)
    else:
        sheet.write_string(row, column, text, *look)
