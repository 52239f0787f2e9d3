"""A file as people save it reads like a clean one, or gets a message that says why not."""

import gzip
import io
import sqlite3
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from pricing import InputError
from pricing.portfolio.reading import read_portfolio
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Upload
from tests.support.reading import read_book as read
from tests.support.reading import written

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
    portfolio = read(CLEAN).portfolio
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
    assert read(SAME[name]).content_hash == read(CLEAN).content_hash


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
        assert read(None, policies=source).content_hash == read(CLEAN).content_hash
    with pytest.raises(InputError, match="readonly"):
        read(None, policies=query | {"sql": "DELETE FROM book"})


def test_a_postgresql_query_is_read_and_its_password_is_not_shown(postgresql):
    rows = "('Zürich', 0.5, 1234.5), ('007', 1, 0), ('7', 0.25, -120), ('2A004', 1, NULL)"
    sql = f"SELECT * FROM (VALUES {rows}) AS book (zone, years, paid)"
    url = postgresql.new_database()
    assert read(None, policies={"url": url, "sql": sql}).content_hash == read(CLEAN).content_hash
    with pytest.raises(InputError, match="does not exist") as refusal:
        read(None, policies={"url": url + "x", "sql": sql})
    assert "secret" not in str(refusal.value)
    with pytest.raises(InputError, match="%40"):
        read(None, policies={"url": url.replace("secret", "a@b"), "sql": sql})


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
        read(content)


@pytest.mark.parametrize(("mark", "amount"), [(",", 1.234), (".", 1234)])
def test_the_spec_settles_an_ambiguous_mark(mark, amount):
    assert read("zone;years;paid\na;1;1,234\nb;1;0\n", decimal=mark).portfolio.amount[0] == amount


@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "€ {}", "{} kr"]),
)
def test_any_written_amount_comes_back(cents, marks, currency):
    text = currency.format(f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks)))
    content = f"zone;years;paid\na;1;{f'({text})' if cents < 0 else text}\nb;1;0\n"
    assert read(content).portfolio.amount[0] == cents / 100


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "zone", "stray"
    with pytest.raises(InputError, match="column XFD and row 1,000,000"):
        read(written(book.save))


BOOK = [(zone, 20 + n, 0.5, 100.25 * n) for zone in ("East", "West") for n in range(8)]
HALF, WHOLE = 2807, 5614


@pytest.mark.parametrize(
    "rows",
    [
        [
            *BOOK[:8],
            ("East Total", "", 4, HALF),
            *BOOK[8:],
            ("West Ergebnis", "", 4, HALF),
            ("Grand Total", "", 8, WHOLE),
        ],
        [("Total East", "", 4, HALF), *BOOK[:8], ("Total West", "", 4, HALF), *BOOK[8:]],
        [*BOOK[:8], ("Sum", "", 4, HALF), *BOOK[8:], ("Sum", "", 4, HALF)],
        [*BOOK, ("All", 23.5, 8, WHOLE)],
        [*BOOK, ("", 376, 8, WHOLE)],
        [
            *BOOK,
            ("Total", "", 8, WHOLE),
            ("Average", 23.5, 0.5, 350.9),
            ("Source: ledger", "", "", ""),
        ],
        [*BOOK, ("Source: ledger", "", "", "")],
        [("All zones", "", 8, WHOLE), *BOOK],
    ],
)
def test_totals_and_notes_are_not_policies(rows):
    spec = (
        {"amount": "paid", "exposure": "years"},
        {"factors": ["zone", "age"], "bands": {"age": [24]}},
    )
    spec = Spec.model_validate({"name": "x", "data": spec[0], "model": spec[1]})
    frame = pd.DataFrame(rows, columns=["zone", "age", "years", "paid"])
    for source in (frame, Upload("book.csv", frame.to_csv(index=False).encode())):
        found = read_portfolio(spec, source)
        assert (len(found.portfolio.amount), found.portfolio.amount.sum()) == (16, WHOLE)
        assert found.notices[0].count == len(rows) - 16


def test_a_policy_under_a_total_or_with_a_level_like_one_is_kept():
    rows = [
        *BOOK[:3],
        ("Total loss", 1, 1, 5),
        *BOOK[3:],
        ("Total", 1, 9, WHOLE + 5),
        ("East", 1, 1, 7),
    ]
    content = pd.DataFrame(rows, columns=["zone", "age", "years", "paid"]).to_csv(index=False)
    assert read(content).portfolio.amount.sum() == WHOLE + 12


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ("1,000 1 10,000 10", ["1", "10", "1,000", "10,000"]),
        ("1.000 1 1.0", ["1", "1.000"]),
        ("1,0 1,5 1", ["1", "1.5"]),
        ("1e+05 100000 NA", ["100000", "NA"]),
    ],
)
def test_numbers_as_levels(cells, levels):
    content = "zone;years;paid\n" + "".join(f"{cell};1;0\n" for cell in cells.split())
    assert read(content).portfolio.columns["zone"].levels == levels


def test_what_r_and_pandas_make_of_missing_levels_bands_and_days():
    from_r = read('"zone","years","paid"\n"NA",1,0\nNA,1,NA\n')
    assert from_r.portfolio.columns["zone"].levels == ["NA", "(missing)"]
    frame = FRAME.assign(zone=pd.cut(FRAME.years, [0, 0.5, 1]), years=pd.Timedelta(days=73))
    keys = {"amount": "paid", "exposure_days": "years", "days_per_year": 365}
    spec = Spec.model_validate({"name": "x", "data": keys, "model": {"factors": ["zone"]}})
    portfolio = read_portfolio(spec, frame).portfolio
    assert (portfolio.columns["zone"].levels, portfolio.exposure[0]) == (
        ["(0.0, 0.5]", "(0.5, 1.0]"],
        0.2,
    )


def test_a_workspace_as_r_saves_it():
    path = str(Path(__file__).with_name("workspace.rda"))
    by_dates = read(None, policies=path, exposure=None, start="start", end="end").portfolio
    by_span = read(None, policies=path, exposure=None, exposure_days="span").portfolio
    assert (
        (365.25 * by_dates.exposure).tolist()
        == (365.25 * by_span.exposure).tolist()
        == pytest.approx([7, 14])
    )
    assert (by_dates.columns["zone"].levels, by_dates.amount.tolist()) == (
        ["a", "(missing)"],
        [5, 0],
    )


def test_spellings_of_one_level_are_merged_with_a_warning():
    found = read(
        "zone,years,paid\nNorth,1,0\nnorth ,1,0\nNorth,1,5\n1.0,1,0\n1,1,0\nTotal,1,7\nTotal,1,3\n"
    )
    assert found.portfolio.columns["zone"].levels == ["1", "North", "Total"]
    assert [(notice.code, notice.rows) for notice in found.notices] == [("merged-levels", [3])]


@pytest.mark.parametrize(
    ("start", "end", "keys", "days"),
    [
        ("2025-03-04", "2025-04-03", {}, 30),
        ("2025-03-04", "2025-04-03", {"end_inclusive": True}, 31),
        ("04/03/2025", "13/04/2025", {}, 40),
        ("03/04/2025", "05/04/2025", {"date_order": "dmy"}, 2),
        ("03/04/2025", "05/04/2025", {"date_order": "mdy"}, 61),
        ("4 Mar 2025", "45750", {}, 30),
    ],
)
def test_exposure_from_dates(start, end, keys, days):
    found = read(f"zone,a,b,paid\nx,{start},{end},0\n", exposure=None, start="a", end="b", **keys)
    assert found.portfolio.exposure[0] == days / 365.25


def test_ambiguous_dates_name_the_key_and_days_become_years():
    with pytest.raises(InputError, match=r"'03/04/2025' is ambiguous.*data\.date_order"):
        read("zone,a,b,paid\nx,03/04/2025,05/04/2025,0\n", exposure=None, start="a", end="b")
    found = read("zone,d,paid\nx,73,0\n", exposure=None, exposure_days="d", days_per_year=365)
    assert found.portfolio.exposure[0] == 0.2


def test_keys_of_several_columns_are_text_and_never_run_together(tmp_path):
    (tmp_path / "claims.csv").write_text("a,b,paid\n007,x,5\n7|,x,2\n007,x,1\n")
    policies = "a,b,zone,years\n7,x,n,1\n007,x,n,1\n7|,x,n,1\n7,|x,n,1\n"
    found = read(policies, claims=str(tmp_path / "claims.csv"), key=["a", "b"])
    assert found.portfolio.amount.tolist() == [0, 6, 2, 0]
