"""Surveying a sheet of an .xlsx workbook."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from html import unescape
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from pricing.tabular.files.byte_source import PIECE_BYTES
from pricing.tabular.files.workbooks.survey import Place, Survey, column_index, column_letters

_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
_UNUSUAL_CELL = re.compile(rb'<c(?! r="[A-Z])[\s>/]')
_ROW_OR_CELL = re.compile(rb"<(row|c)((?:\s[^>]*?)?)(/?)>")
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?!</c>)')
_ERROR = re.compile(
    rb"""<c r="([A-Z]+)(\d+)"[^>]*\st=["']e["'][^>]*(?<!/)>\s*(?:<f[^>]*>(?:[^<]*</f>)?\s*)?"""
    rb"(?:<v>([^<]*))?"
)
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)>\s*<f\b[^>]*>(?:([^<]*)</f>)?\s*(?:<v\b[^>]*>([^<\s]*))?'
)
_TEXT_OR_ERROR = re.compile(rb"""\st=["'](str|e|inlineStr)["']""")


def member_of(archive: ZipFile, links: str, link: str) -> str:
    """The file in the archive that one of the workbook's links points to."""
    entries = ElementTree.fromstring(archive.read(f"xl/_rels/{links}.rels"))
    target = {entry.get("Id"): entry.attrib["Target"] for entry in entries}[link]
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


def survey_xlsx(archive: ZipFile, sheet: str) -> Survey:
    """Pass once over the sheet's markup."""
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = {entry.get("name"): entry for entry in workbook.iterfind(".//{*}sheet")}[sheet]
    link = {key.rpartition("}")[2]: value for key, value in entry.items()}["id"]
    # A program that cannot calculate writes 0 for each formula, and asks Excel to do it.
    unsure = any(x.get("fullCalcOnLoad") in ("1", "true") for x in workbook.iterfind("{*}calcPr"))
    survey, calculated = Survey(), set()
    zeros: dict[bytes, dict[Place, str]] = defaultdict(dict)
    with archive.open(member_of(archive, "workbook.xml", link)) as file:
        for markup in _usual_markup(file):
            if cells := _FILLED.findall(markup):
                letters, rows = (set(part) for part in zip(*cells, strict=True))
                survey.reach(max(map(int, rows)) - 1, max(map(column_index, letters)), len(cells))
            if survey.past_limit:
                break
            has_errors = b'"e"' in markup or b"'e'" in markup
            for column, row, shown in _ERROR.findall(markup) if has_errors else ():
                survey.faults[int(row) - 1, column_index(column)] = shown.decode() or "#N/A"
            formulas = _FORMULA.findall(markup) if b"<f" in markup else []
            for column, row, attributes, formula, value in formulas:
                if value not in (b"", b"0") or _TEXT_OR_ERROR.search(attributes):
                    calculated.add(column)
                elif unsure or not value:
                    found = zeros[column] if value else survey.faults
                    found[int(row) - 1, column_index(column)] = "=" + unescape(formula.decode())
    for column in zeros.keys() - calculated:
        survey.faults |= zeros[column]
    return survey


def _usual_markup(file: IO[bytes]) -> Iterator[bytes]:
    """Whole rows at a time, as Excel writes them: no prefix, and each cell's reference first."""
    rest = file.read(PIECE_BYTES)
    prefix = match[1] if (match := _PREFIX.search(rest[:10_000])) else b""
    references = _References()
    while rest:
        more = file.read(PIECE_BYTES)
        end = max(rest.rfind(b"<%brow" % prefix), 0) if more else len(rest)
        if not end and len(rest) > 16 * PIECE_BYTES:
            raise ValueError("a row is too long")
        markup, rest = rest[:end], rest[end:] + more
        if prefix:
            markup = markup.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        if _UNUSUAL_CELL.search(markup):
            markup = _ROW_OR_CELL.sub(references.written_out, markup)
        yield markup


class _References:
    """A row or cell with no reference follows the one before it."""

    def __init__(self) -> None:
        self.row, self.column = 0, -1

    def written_out(self, tag: re.Match[bytes]) -> bytes:
        given = _REFERENCE.search(tag[2])
        if tag[1] == b"row":
            self.row, self.column = int(given[2]) if given else self.row + 1, -1
            return tag[0]
        self.column = column_index(given[1].upper()) if given else self.column + 1
        self.row = int(given[2]) if given else self.row
        reference = f"{column_letters(self.column)}{self.row}".encode()
        return b'<c r="%b"%b%b>' % (reference, tag[2], tag[3])
