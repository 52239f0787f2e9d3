"""Opening a source and recognising its format by its content."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from pricing import limits
from pricing.errors import InputError
from pricing.spec.data import FileFormat, Query
from pricing.tabular.files import typed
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

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_R_DATA = re.compile(rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n")
_PIECE_BYTES = 64 * 1024**2


def read_table(
    source: Source, wanted: Wanted, options: FileFormat, role: str = "policies"
) -> Table:
    """The wanted columns of a file, an upload, a query or a DataFrame."""
    return _read_source(source, wanted, options, role).emptied(wanted.named_by, options.missing)


def _read_source(source: Source, wanted: Wanted, options: FileFormat, role: str) -> Table:
    if isinstance(source, Query):
        from pricing.tabular.files.query import read_query

        return read_query(f"the query in data.{role}", source, wanted)
    if isinstance(source, Upload):
        return _read_content(source.name, source.content, wanted, options)
    if isinstance(source, str | Path):
        return _read_content(Path(source).name, _read_file(Path(source)), wanted, options)
    if isinstance(source, list):
        return typed.read_records(role, source, wanted)
    return typed.read_frame(f"the {role} DataFrame", source, wanted)


def _read_file(path: Path) -> bytes:
    try:
        _refuse_too_large(str(path), path.stat().st_size)
        with path.open("rb") as file:
            return _read_within_limit(str(path), file)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def _read_content(label: str, content: bytes, wanted: Wanted, options: FileFormat) -> Table:
    try:
        content = _unpack(label, content)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
    ) as error:
        raise InputError(f"{label}: the archive is damaged or locked: {error}") from None
    if content.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        from pricing.tabular.files.spreadsheet import read_spreadsheet

        return read_spreadsheet(label, content, wanted, options.sheet)
    if content.startswith(b"PAR1"):
        return typed.read_parquet(label, content, wanted)
    if _R_DATA.match(content):
        from pricing.tabular.files.r_data import read_r_data

        return read_r_data(label, content, wanted, options.sheet)
    return read_delimited(label, content, wanted, options)


def _unpack(label: str, content: bytes) -> bytes:
    for mark, module in _COMPRESSIONS.items():
        if content.startswith(mark):
            with module.open(io.BytesIO(content)) as file:
                content = _read_within_limit(label, file)
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _refuse_too_large(label, sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_MEMBERS & set(archive.namelist()):
            return content
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
        ]
        if len(names) != 1:
            raise InputError(f"{label}: a zip must hold one file, not {len(names)}")
        return archive.read(names[0])


def _read_within_limit(label: str, file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while piece := file.read(_PIECE_BYTES):
        content.write(piece)
        _refuse_too_large(label, content.tell())
    return content.getvalue()


def _refuse_too_large(label: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"{label}: larger than {limits.FILE_BYTES:,} bytes, which is the limit")
