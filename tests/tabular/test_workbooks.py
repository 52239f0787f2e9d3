"""Workbooks: merged cells, cells with no value, and stray cells."""

import io
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from pricing import InputError
from pricing.tabular.files.workbooks import xlsx
from tests.support.reading import levels, read_book, written

HERE = Path(__file__).parent
HEADER = ["zone", "years", "paid"]


def workbook(rows, merged=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    for area in merged:
        book.active.merge_cells(area)
    return written(book.save)


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def rewritten(content, member, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return zipped(members | {member: change(members[member])})


MARKUPS = {
    "as it is": lambda markup: markup,
    "prefixed": lambda markup: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", markup).replace(
        b"xmlns=", b"xmlns:x="
    ),
    "reference last": lambda markup: re.sub(rb'<c (r="\w+")([^>/]*)', rb"<c\2 \1", markup),
    "no references": lambda markup: re.sub(rb'<c r="[A-C]\d+"', b"<c", markup),
    "indented": lambda markup: markup.replace(b"><v", b">\n <v").replace(b"><f", b">\n <f"),
}


@pytest.mark.parametrize("markup", MARKUPS)
def test_faults_are_found_however_the_markup_is_written(markup, monkeypatch):
    monkeypatch.setattr(xlsx, "PIECE_BYTES", 600)
    rows = [HEADER, *[["a", 1, 2]] * 20]
    for cells, message in (
        ({"C20": "#N/A"}, "row 20, column 'paid': '#N/A'"),
        ({"C21": "=1+1"}, r"row 21, column 'paid': '=1\+1'.*recalculate"),
        ({"Z1048576": "x"}, "column Z and row 1,048,576; only 64"),
    ):
        content = rewritten(workbook(rows, **cells), "xl/worksheets/sheet1.xml", MARKUPS[markup])
        with pytest.raises(InputError, match=message):
            read_book(content)


def test_a_formula_that_its_writer_left_at_zero_is_refused():
    def formulas(*results):
        file = io.BytesIO()
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            for row, result in enumerate(results, 1):
                sheet.write_row(row, 0, ["a", 1])
                sheet.write_formula(row, 2, "=Z1", None, result)
        return file.getvalue()

    with pytest.raises(InputError, match="row 2, column 'paid': '=Z1'"):
        read_book(formulas(0, 0))
    assert read_book(formulas(0, 7)).portfolio.amount.tolist() == [0, 7]


@pytest.mark.parametrize("name", ["book.xls", "book.ods"])
def test_workbooks_as_libreoffice_saves_them(name):
    found = read_book(HERE / name, sheet="merged")
    assert (levels(found), found.portfolio.amount.tolist()) == ([*"aabc"], [5, 4, 0, 0])
    with pytest.raises(InputError, match=r"sheet 'errors', row 6, column 'paid': '#DIV/0!'"):
        read_book(HERE / name, sheet="errors")
    with pytest.raises(InputError, match=r"cannot be read|damaged"):
        read_book((HERE / name).read_bytes()[:2000])


def test_a_repeated_cell_cannot_fill_the_memory():
    def repeat(markup):
        return markup.replace(b'rows-spanned="2"', b'columns-repeated="9000000"')

    content = rewritten((HERE / "book.ods").read_bytes(), "content.xml", repeat)
    with pytest.raises(InputError, match="Delete stray cells"):
        read_book(content)


def test_a_binary_workbook():
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        place = struct.pack("<II", column, 0)
        if isinstance(value, str):
            return record(6, place + text(value))
        return (
            record(3, place + b"\x2a")
            if value is None
            else record(5, place + struct.pack("<d", value))
        )

    def book(*rows):
        body = b"".join(
            record(0, struct.pack("<I13x", at)) + b"".join(map(cell, range(3), row))
            for at, row in enumerate(rows)
        )
        link = '<Relationship Id="r" Type="x/worksheet" Target="worksheets/s.bin"/>'
        sheet = record(156, bytes(8) + text("r") + text("book"))
        return zipped(
            {
                "xl/workbook.bin": sheet + record(144) + record(132),
                "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
                "xl/worksheets/s.bin": record(148, bytes(16)) + record(145) + body + record(146),
            }
        )

    assert read_book(book(HEADER, ["a", 1, 5])).portfolio.amount.tolist() == [5]
    with pytest.raises(InputError, match="row 3, column 'paid': '#N/A'"):
        read_book(book(HEADER, ["a", 1, 5], ["b", 1, None]))


def test_merged_levels_are_each_rows_but_a_merged_amount_is_refused():
    rows = [["zone", "2025"], [None, "years", "paid"], ["a", 1, 5], [None, 1, 0], [None, 1, 2]]
    found = read_book(workbook(rows, ["A1:A2", "B1:C1", "A3:A4"]))
    assert levels(found) == ["a", "a", "(missing)"]
    with pytest.raises(InputError, match="row 4, column 'paid': it is merged"):
        read_book(workbook(rows, ["A1:A2", "C3:C4"]))


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "zone", "stray"
    with pytest.raises(InputError, match="column XFD and row 1,000,000"):
        read_book(written(book.save))
