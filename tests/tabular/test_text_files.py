"""Text files: long ones, packed ones, and cells that could be read in two ways."""

import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest

from pricing import InputError, limits
from pricing.portfolio.extract.rating_columns import read_rating_columns
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.spec.data import FileFormat
from pricing.tabular.files import byte_source as content
from pricing.tabular.files import delimited
from pricing.tabular.files.sources import Upload, read_table
from pricing.tabular.table import Wanted
from tests.support.reading import levels, read_book

CLEAN = "zone,years,paid\nNorth,1,5\nSouth,0.5,0\n"


@pytest.mark.parametrize("seed", range(6))
def test_a_file_read_in_pieces_is_what_the_csv_module_wrote(seed, monkeypatch):
    monkeypatch.setattr(content, "PIECE_BYTES", 101 + seed)
    random, text = np.random.default_rng(seed), io.StringIO(newline="")
    parts = ["é", "x", '"', ",", "\n", "\r\n", "語"]
    rows = [[f"z{at}", "".join(random.choice(parts, 6)), str(at)] for at in range(150)]
    ending = ["\n", "\r\n", "\r"][seed % 3]
    writer = csv.writer(text, lineterminator=ending, quoting=csv.QUOTE_ALL)
    writer.writerows([["a", "b", "c"], *rows])
    sent = Upload("x", gzip.compress(text.getvalue().encode(["utf-8", "utf-16"][seed % 2])))
    table = read_table(sent, Wanted({"a": "", "b": "", "c": ""}), FileFormat())
    assert [cells.to_pylist() for cells in table.columns.values()] == [
        *map(list, zip(*rows, strict=True))
    ]
    assert table.rows.tolist() == list(range(2, 152))


def test_a_late_accent_still_decides_the_encoding(monkeypatch):
    monkeypatch.setattr(content, "PIECE_BYTES", 64)
    found = read_book((CLEAN + "North,1,0\n" * 300 + "Zürich,1,0\n").encode("cp1252"))
    assert levels(found)[-1] == "Zürich"


@pytest.mark.parametrize(
    "pack", [lambda x: bz2.compress(x, 1), lzma.compress, lambda x: gzip.compress(gzip.compress(x))]
)
def test_any_compression(pack):
    assert read_book(pack(CLEAN.encode())).content_hash == read_book(CLEAN).content_hash


def test_what_is_past_a_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.delattr(delimited, "read_blocks")
    sent = Upload("x.gz", gzip.compress(CLEAN.encode() + b"North,1,0\n" * 1000))
    with pytest.raises(InputError, match="more than 500 rows"):
        read_table(sent, Wanted({"zone": ""}, most_rows=500), FileFormat())
    with pytest.raises(InputError, match="a row is longer"):
        read_book(gzip.compress(b"x" * 2 * content.PIECE_BYTES, 1))
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with pytest.raises(InputError, match="larger than 5,000 bytes"):
        read_book(sent)


@pytest.mark.parametrize(
    ("rows", "known", "expected", "choice"),
    [
        ("EU\nNA\n", [], ["EU", "NA"], "the level NA"),
        ('"EU"\nNA\n', [], ["EU", "(missing)"], "an empty cell"),
        ("1\nNA\n", [], ["1", "(missing)"], "an empty cell"),
        ("NA\n", ["EU", "NA"], ["NA"], None),
        ('"EU"\nNA\n', ["EU", "NA", "(missing)"], ["EU", "NA"], "the level NA"),
        ('"NA"\nNA\n', ["NA", "(missing)"], ["NA", "(missing)"], "an empty cell"),
    ],
)
def test_a_bare_na_under_a_quoted_header(rows, known, expected, choice):
    table = read_table(
        Upload("x", f'"zone"\n{rows}'.encode()),
        Wanted({"zone": ""}, keep_blank_rows=True),
        FileFormat(),
    )
    validator = RowValidator(table, None)
    zone = read_rating_columns(validator, {}, ["zone"], [], [], {"zone": known})["zone"]
    assert [zone.levels[code] for code in zone.codes] == expected
    assert [choice in notice.message.split(". ")[1] for notice in validator.notices] == [
        True
    ] * bool(choice)


def test_full_width_letters_and_digits():
    found = read_book(CLEAN + "North,1,0\nＮＯＲＴＨ,０．５,１２\n")
    assert levels(found) == ["North", "South", "North", "North"]
    assert (found.portfolio.exposure[-1], found.portfolio.amount[-1]) == (0.5, 12)


@pytest.mark.parametrize(
    "start", ["01NOV2024:00:00:00", "20241101.0", "1 Nov 2024 08:30", "２０２４/１１/０１"]
)
def test_more_ways_to_write_a_date(start):
    found = read_book(f"zone,a,b,paid\nx,{start},2024-11-11,0\n", exposure=None, start="a", end="b")
    assert found.portfolio.exposure[0] == 10 / 365.25


@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1, 1e6])
def test_no_rule_depends_on_the_currency_unit(unit):
    paid = np.array([*range(100, 130), 0.1 + 0.2 - 0.3, 0.01, 140]) * unit
    book = pd.DataFrame({"zone": "a", "years": 1, "paid": paid})
    total = pd.DataFrame({"zone": ["All"], "years": 33, "paid": 3575 * unit})
    for source in (book, pd.concat([book, total])):
        found = read_book(source)
        assert found.portfolio.amount.tolist() == [*paid[:30], 0, *paid[31:]]
        assert found.notices[-1].code == "negligible-amount"


@pytest.mark.parametrize(
    ("level", "encoding"), [("Dégât", "cp1252"), ("Москва", "cp1251"), ("東京都の車両", "cp932")]
)
def test_one_word_is_enough_to_tell_the_code_page(level, encoding):
    found = read_book((CLEAN + f"{level},1,0\n" * 50).encode(encoding))
    assert levels(found)[-1] == level


def test_a_wide_file_is_refused_by_the_cells_that_would_be_kept():
    sent = Upload("x", (CLEAN + "North,1,0\n" * 400).encode())
    assert len(read_table(sent, Wanted({"zone": ""}, most_cells=1000), FileFormat()).rows) == 402
    with pytest.raises(InputError, match="more than 1,000 cells"):
        read_table(sent, Wanted({"zone": ""}, keep_others=True, most_cells=1000), FileFormat())
