"""Surveying the sheets of Excel's binary workbooks, .xls and .xlsb."""

import struct
from collections.abc import Iterator
from io import BufferedReader
from typing import IO
from zipfile import ZipFile

import numpy as np

from pricing.tabular.files.workbooks.survey import ERRORS, Survey
from pricing.tabular.files.workbooks.xlsx import member_of

_BEGIN, _END, _SHEET, _PASSWORD = 0x809, 0x0A, 0x85, 0x2F
_FORMULA, _BOOLEAN_OR_ERROR, _NUMBERS = 0x06, 0x205, 0xBD
_XLS_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _NUMBERS, 0x203, 0x27E, 0xFD, 0x204, 0xD6}
_XLSB_ROW, _XLSB_SHEET, _XLSB_MERGED = 0, 156, 176
_XLSB_CELLS, _XLSB_ERRORS = range(2, 12), (3, 11)


def survey_xls(content: bytes) -> list[Survey]:
    """Every sheet in the workbook's order, since the reader loads them all."""
    stream, starts = _workbook_stream(content), []
    for kind, record in _xls_records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it is protected by a password")
        if kind == _SHEET:
            starts.append(int.from_bytes(record[:4], "little"))
    surveys = {start: _survey_xls_sheet(stream, start) for start in set(starts)}
    return [surveys[start] for start in starts]


def _survey_xls_sheet(stream: bytes, start: int) -> Survey:
    survey = Survey()
    for kind, record in _xls_records(stream, start):
        if kind not in _XLS_CELLS:
            continue
        row, column = struct.unpack_from("<HH", record)
        cells = (len(record) - 6) // 6 if kind == _NUMBERS else 1
        survey.reach(row, column + cells - 1, cells)
        if kind == _BOOLEAN_OR_ERROR and record[7]:
            survey.faults[row, column] = ERRORS.get(record[6], "#N/A")
        elif kind == _FORMULA and record[6] == 2 and record[12:14] == b"\xff\xff":
            survey.faults[row, column] = ERRORS.get(record[8], "#N/A")
    return survey


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here, without those of the charts inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(content: bytes) -> bytes:
    """An .xls file is a small file system, of sectors that are chained through a table."""
    size = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, small_under, small_table, _, more_tables = struct.unpack_from("<6I", content, 48)
    sectors, tables = content[size:], np.frombuffer(content[76:512], "<u4").tolist()
    while more_tables * size < len(sectors) and len(tables) * size < len(sectors):
        *listed, more_tables = struct.unpack_from(f"<{size // 4}I", sectors, more_tables * size)
        tables += listed
    table = b"".join(sectors[at * size : (at + 1) * size] for at in tables)
    entries = _chain(sectors, size, table, directory)
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "ignore").partition("\x00")[0]
        if name == "EncryptedPackage":
            raise ValueError("it is protected by a password")
        if name.lower() in ("workbook", "book"):
            first, length = struct.unpack_from("<2I", entries, at + 116)
            if length >= small_under:
                return _chain(sectors, size, table, first)
            small = _chain(sectors, size, table, struct.unpack_from("<I", entries, 116)[0])
            return _chain(small, 64, _chain(sectors, size, table, small_table), first)
    raise ValueError("it holds no workbook")


def _chain(sectors: bytes, size: int, table: bytes, at: int) -> bytes:
    parts: list[bytes] = []
    while at * size < len(sectors) and len(parts) * size < len(sectors):
        parts.append(sectors[at * size : (at + 1) * size])
        (at,) = struct.unpack_from("<I", table, 4 * at)
    return b"".join(parts)


def survey_xlsb(archive: ZipFile, position: int) -> Survey:
    """The sheet at this position in the workbook."""
    with archive.open("xl/workbook.bin") as file:
        entry = [record for kind, record in _xlsb_records(file) if kind == _XLSB_SHEET][position]
    link = entry[12 : 12 + 2 * struct.unpack_from("<I", entry, 8)[0]].decode("utf-16-le")
    survey, row = Survey(), 0
    with archive.open(member_of(archive, "workbook.bin", link)) as file:
        for kind, record in _xlsb_records(file):
            if kind == _XLSB_ROW:
                (row,) = struct.unpack_from("<I", record)
                if survey.past_limit:
                    break
            elif kind in _XLSB_CELLS:
                (column,) = struct.unpack_from("<I", record)
                survey.reach(row, column)
                if kind in _XLSB_ERRORS:
                    survey.faults[row, column] = ERRORS.get(record[8], "#N/A")
            elif kind == _XLSB_MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", record)
                survey.merged.append(((top, left), (bottom, right)))
    return survey


def _xlsb_records(member: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    file = BufferedReader(member)  # type: ignore[type-var]

    def number() -> int:
        value = 0
        for shift in (0, 7, 14, 21):
            byte = file.read(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while file.peek(1):
        yield number(), file.read(number())
