"""A file as people save it reads like a clean one, or gets a message that says why not."""

import gzip
import io
import sqlite3
import zipfile

import openpyxl
import pandas as pd
import pytest
import rdata

from pricing import InputError
from pricing.portfolio.reading import read_portfolio
from pricing.spec.sections import Spec
from tests.support.reading import read_book, written

CLEAN = "zone,years,paid\nZürich,0.5,1234.5\n007,1,0\n7,0.25,-120\n2A004,1,0\n"
EUROPEAN = "zone;years;paid\nZürich;0,5;1.234,50 €\n007;1;0\n7;0,25;(120,00)\n2A004;1;-\n"
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"zone": object})


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("book.csv", CLEAN)
        archive.writestr("__MACOSX/._book.csv", "junk")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


CELLS = [list(FRAME), *FRAME.to_numpy().tolist()]
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": EUROPEAN.encode("cp1252"),
    "european": EUROPEAN,
    "thousands": CLEAN.replace("1234.5", '"$1,234.50"'),
    "spaces in numbers": EUROPEAN.replace("1.234", "1\u202f234"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "sep line": "sep=;\n" + EUROPEAN,
    "title and blanks": "Motor book 2025\n\n" + CLEAN.replace("\n7,", "\n,,\n\n7,"),
    "header case": CLEAN.replace("zone,years,paid", " Zone ,YEARS,Paid"),
    "r row names": FRAME.set_axis(range(1, 5)).to_csv(),
    "r write.table": FRAME.set_axis(range(1, 5)).to_csv(sep=" ", index_label=False),
    "grand total": CLEAN + "Grand Total,2.75,1114.5\n",
    "unlabelled total": CLEAN + ",2.75,1114.5\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": written(zipped),
    "parquet": written(FRAME.to_parquet),
    "xlsx": workbook(notes=[["Read me"]], book=[["Motor"], [], *CELLS, ["Total", 2.75, 1114.5]]),
}


def test_the_clean_file_reads_as_written():
    portfolio = read_book(CLEAN).portfolio
    zone = portfolio.columns["zone"]
    assert [zone.levels[code] for code in zone.codes[portfolio.profile]] == [
        "Zürich",
        "007",
        "7",
        "2A004",
    ]
    assert portfolio.amount.tolist() == [1234.5, 0, -120, 0]
    assert portfolio.exposure.tolist() == [0.5, 1, 0.25, 1]


@pytest.mark.parametrize("name", SAME)
def test_same_content(name):
    assert read_book(SAME[name]).content_hash == read_book(CLEAN).content_hash


def test_r_data_and_a_query_give_the_same_content(tmp_path):
    plain = FRAME.astype({"zone": "category"})
    rdata.write_rds(tmp_path / "a.rds", plain)
    rdata.write_rda(tmp_path / "a.rda", {"other": plain[["years"]], "book": plain})
    with sqlite3.connect(tmp_path / "source.db") as connection:
        FRAME.to_sql("book", connection)
    query = {
        "url": f"sqlite:///{tmp_path}/source.db",
        "sql": "SELECT * FROM book WHERE zone NOT LIKE '%:x'",
    }
    for source in (str(tmp_path / "a.rds"), str(tmp_path / "a.rda"), query):
        assert read_book(None, policies=source).content_hash == read_book(CLEAN).content_hash
    with pytest.raises(InputError, match="readonly"):
        read_book(None, policies=query | {"sql": "DELETE FROM book"})


def test_a_postgresql_query_is_read_and_its_password_is_not_shown(postgresql):
    rows = "('Zürich', 0.5, 1234.5), ('007', 1, 0), ('7', 0.25, -120), ('2A004', 1, NULL)"
    sql = f"SELECT * FROM (VALUES {rows}) AS book (zone, years, paid)"
    url = postgresql.new_database()
    assert (
        read_book(None, policies={"url": url, "sql": sql}).content_hash
        == read_book(CLEAN).content_hash
    )
    with pytest.raises(InputError, match="does not exist") as refusal:
        read_book(None, policies={"url": url + "x", "sql": sql})
    assert "secret" not in str(refusal.value)
    with pytest.raises(InputError, match="%40"):
        read_book(None, policies={"url": url.replace("secret", "a@b"), "sql": sql})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("zone;years;paid\na;1;1,234\nb;1;0\n", r"row 2, column 'paid'.*ambiguous.*data\.decimal"),
        (CLEAN.replace("paid", "payed"), r"no column 'paid' \(data.amount\). Did you mean 'payed'"),
        (CLEAN.replace("-120", "n/a"), r"book.csv, row 4, column 'paid': 'n/a' is not a number"),
        ("Title\n\n" + CLEAN.replace("-120", "inf"), r"row 6, column 'paid'"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2: 4 cells"),
        (CLEAN.replace("0.25,-120", "0.25"), "row 4: 2 cells"),
        (CLEAN.replace("007", '"007'), "never closed"),
        (CLEAN.replace("1234.5", "$5").replace("-120", "€3"), "mixes the currencies"),
        ("zone,years,paid,paid\na,1,2,3\n", "both called 'paid'"),
        ("zone,years,paid\n", "no rows"),
        (b" ", "empty"),
        ("zone,years,paid\n101,1,250,50\n102,1,310,75\n", "row 2: 4 cells"),
        ("zone,years,paid\na,0.5,990\nb,1,1.161\n", r"row 3.*data\.decimal"),
        (CLEAN.replace("0.25", "7975"), "row 4, column 'years'.* over 50 years"),
        ((CLEAN + "Zürich,1,0\n").encode() + "Zürich,1,0\n".encode("cp1252"), "row 7: not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (workbook(a=CELLS, b=CELLS), r"data\.sheet"),
        (workbook(a=[*CELLS, ["x", 1, "#N/A"]]), r"row 6, column 'paid': '#N/A'"),
        (workbook(a=[*CELLS, ["x", 1, "=1+1"]]), r"row 6, column 'paid'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_place_and_the_cure(content, message):
    with pytest.raises(InputError, match=message):
        read_book(content)


def test_what_r_and_pandas_make_of_missing_levels_bands_and_days():
    from_r = read_book('"zone","years","paid"\n"NA",1,0\nNA,1,NA\n')
    assert from_r.portfolio.columns["zone"].levels == ["NA", "(missing)"]
    frame = FRAME.assign(zone=pd.cut(FRAME.years, [0, 0.5, 1]), years=pd.Timedelta(days=73))
    keys = {"amount": "paid", "exposure_days": "years", "days_per_year": 365}
    spec = Spec.model_validate({"name": "x", "data": keys, "model": {"factors": ["zone"]}})
    portfolio = read_portfolio(spec, frame).portfolio
    assert (portfolio.columns["zone"].levels, portfolio.exposure[0]) == (
        ["(0.0, 0.5]", "(0.5, 1.0]"],
        0.2,
    )
