"""Opening a source and recognising its format by its content."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pricing.spec.data import FileFormat, Query
from pricing.tabular.files import typed
from pricing.tabular.files.byte_source import ZIP, ByteSource
from pricing.tabular.files.delimited import read_delimited
from pricing.tabular.table import Table, Wanted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Upload:
    """A file that arrived as bytes."""

    name: str
    content: bytes


Source: TypeAlias = "str | Path | Query | Upload | typed.Records | pd.DataFrame"

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_R_DATA = re.compile(rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n")
_STATISTICAL = {
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
}


def read_table(
    source: Source, wanted: Wanted, options: FileFormat, role: str = "policies"
) -> Table:
    """The wanted columns of a file, an upload, a query or a DataFrame."""
    return without_markers(_read_source(source, wanted, options, role), wanted.named_by, options)


def without_markers(table: Table, names: Iterable[str], options: FileFormat) -> Table:
    """The table with these columns' cells empty wherever they hold a marker of data.missing."""
    for name in names:
        table = table.emptied([name], options.markers(name))
    return table


def _read_source(source: Source, wanted: Wanted, options: FileFormat, role: str) -> Table:
    if isinstance(source, Query):
        from pricing.tabular.files.query import read_query

        return read_query(f"the query in data.{role}", source, wanted)
    if isinstance(source, Upload):
        content = ByteSource.of_bytes(source.name, source.content, wanted.byte_limit)
        return _read_content(content.unpacked(), wanted, options)
    if isinstance(source, str | Path):
        content = ByteSource.of_file(Path(source), wanted.byte_limit)
        return _read_content(content.unpacked(), wanted, options)
    if isinstance(source, list):
        return typed.read_records(role, source, wanted)
    return typed.read_frame(f"the {role} DataFrame", source, wanted, options.encoding)


def _read_content(content: ByteSource, wanted: Wanted, options: FileFormat) -> Table:
    if content.head.startswith((ZIP, _OLD_EXCEL)):
        from pricing.tabular.files.workbooks.reading import read_spreadsheet

        return read_spreadsheet(content, wanted, options.sheet)
    if content.head.startswith(b"PAR1"):
        return typed.read_parquet(content, wanted, options.encoding)
    if _R_DATA.match(content.head):
        from pricing.tabular.files.r_data import read_r_data

        return read_r_data(content, wanted, options.sheet)
    for kind, mark in _STATISTICAL.items():
        if re.match(mark, content.head):
            from pricing.tabular.files.statistical import read_statistical

            return read_statistical(content, kind, wanted, options.encoding)
    return read_delimited(content, wanted, options)
