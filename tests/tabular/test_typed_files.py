"""Parquet, DataFrames, and the files of R, SAS, Stata and SPSS."""

from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

from pricing import InputError
from pricing.tabular.files import r_data
from pricing.tabular.files.statistical import untruncated
from pricing.tabular.files.typed import read_records
from pricing.tabular.table import Wanted
from tests.support.reading import levels, read_book, written

BOOK = {"zone": ["a", "é"], "years": [1.0, 0.5], "paid": [10.25, 0.0]}
DATED = {"exposure": None, "start": "start", "end": "end"}
BANDED = {"factors": ["zone"], "bands": {"zone": [1.4]}}


moment = datetime.fromisoformat


def parquet(options=None, **columns):
    table = pa.table(BOOK | columns)
    return written(lambda file: pyarrow.parquet.write_table(table, file, **options or {}))


@pytest.mark.parametrize(
    "zone",
    [
        pa.array(["a", "é"], pa.string_view()),
        pa.array([b"a", "é".encode()]),
        pa.array([b"a", "é".encode("cp1252")], pa.binary(1)),
        pa.array(["a", "é".encode()], pa.large_binary()).dictionary_encode(),
    ],
    ids=lambda cells: str(cells.type),
)
def test_every_kind_of_text_is_text(zone):
    clean = read_book(parquet()).content_hash
    assert read_book(parquet(zone=zone)).content_hash == clean
    assert read_book(pd.DataFrame(BOOK | {"zone": zone.to_pylist()})).content_hash == clean


def test_a_short_float_is_the_number_that_was_meant():
    short = np.array([1.4, 1.8], np.float32)
    sources = [parquet(zone=short), pd.DataFrame(BOOK | {"zone": short.astype(np.float16)})]
    sources += [
        parquet(zone=short.astype(float)),
        [{"zone": x, "years": 1, "paid": 0} for x in short],
    ]
    for source in sources:
        assert levels(read_book(source, BANDED)) == ["1.4", "1.8"]
    cut = (np.array([1.4, -1.8, 1234567, 0.5]).view(np.uint64) >> 32 << 32).view(float)
    assert untruncated(cut, 4).tolist() == [1.4, -1.8, 1234567, 0.5]


def test_long_keys_stay_distinct():
    numbers = [10**17 + 1, 10**17 + 2]
    decimals = pa.array(map(Decimal, numbers), pa.decimal128(38, 10))
    assert read_book(parquet(id=decimals), key="id").keys.to_pylist() == list(map(str, numbers))
    uuids = [UUID(int=number) for number in numbers]
    for source in (
        parquet(id=pa.array([x.bytes for x in uuids], pa.uuid())),
        pd.DataFrame(BOOK | {"id": uuids}),
    ):
        assert read_book(source, key="id").keys.to_pylist() == list(map(str, uuids))


def test_an_open_end_in_an_old_timestamp_is_still_open():
    days = {"start": [moment("1800-01-01")] * 2, "end": [moment("9999-12-31")] * 2}
    with pytest.raises(InputError, match=r"'9999-12-31' gives an exposure of over 50"):
        read_book(parquet({"use_deprecated_int96_timestamps": True}, **days), **DATED)


def test_a_column_with_no_value_at_all():
    assert levels(read_book(parquet(zone=[None, None]))) == ["(missing)"] * 2


def test_a_grouped_tibble_with_long_integers_lists_and_old_times():
    path = Path(__file__).with_name("grouped.rds")
    found = read_book(path, key="id", **DATED)
    assert found.keys.to_pylist() == [str(2**32 + n) for n in (1, 2, 3)]
    assert found.portfolio.amount.tolist() == [2**32 + 5, 0, 0]
    assert found.portfolio.exposure.tolist() == [10 / 365.25] * 3
    assert levels(found) == ["a", "(missing)", "é"]
    for name in ("notes", "grid"):
        with pytest.raises(InputError, match=f"'{name}' holds neither"):
            read_book(path, {"factors": [name]})


@pytest.mark.parametrize("kind", ["xport", "dta", "sav"])
def test_statistical_files_read_like_any_other(kind, tmp_path):
    days = {
        "start": [date(1959, 3, 1)] * 2,
        "end": [moment("1959-03-11 09:00"), moment("1959-03-21")],
    }
    frame, path = pd.DataFrame(BOOK | days), tmp_path / "book"
    getattr(pyreadstat, f"write_{kind}")(frame, path)
    for keys in ({}, DATED | {"period": "end"}):
        assert read_book(path, **keys).content_hash == read_book(frame, **keys).content_hash
    with pytest.raises(InputError, match="cannot be read as"):
        read_book(path.read_bytes()[:200])


@pytest.mark.parametrize(("kind", "unknown"), [("dta", "a"), ("sav", -9)])
def test_labels_are_levels_and_special_missing_values_are_empty(kind, unknown, tmp_path):
    frame = pd.DataFrame({"zone": [1, 2, 3, 4, unknown], "years": 1, "paid": [0, 7, 0, 0, unknown]})
    labels = {"zone": {1: "North", 2: "Other", 3: "Other"}, "paid": {0: "no claim"}}
    missing = {
        "missing_user_values" if kind == "dta" else "missing_ranges": {x: [unknown] for x in labels}
    }
    path = tmp_path / "book"
    getattr(pyreadstat, f"write_{kind}")(frame, path, variable_value_labels=labels, **missing)
    found = read_book(path)
    assert levels(found) == ["North", "Other (2)", "Other (3)", "4", "(missing)"]
    assert found.portfolio.amount.tolist() == [0, 7, 0, 0, 0]
    assert levels(read_book(path, BANDED)) == ["1", "2", "3", "4", "(missing)"]


def test_stata_as_another_program_writes_it(tmp_path):
    frame = pd.DataFrame(BOOK).assign(
        engine=np.array([1.4, 1.8], np.float32),
        quarter=pd.to_datetime(["2024-02-01", "2023-12-01"]),
    )
    for version in (114, 118):
        frame.to_stata(tmp_path / "a", convert_dates={"quarter": "tq"}, version=version)
        found = read_book(tmp_path / "a", {"factors": ["zone", "engine"]}, period="quarter")
        assert (levels(found), levels(found, "engine")) == (["a", "é"], ["1.4", "1.8"])
        assert found.portfolio.period.levels == ["2023Q4", "2024Q1"]


def test_a_transport_file_does_not_say_its_encoding(tmp_path):
    pyreadstat.write_xport(pd.DataFrame(BOOK | {"zone": ["a", "q#q"]}), tmp_path / "a")
    content = (tmp_path / "a").read_bytes().replace(b"q#q", b"\xe8a ")
    found = read_book(content)
    assert (levels(found), found.notices[0].code) == (["a", "èa"], "guessed-encoding")
    assert levels(read_book(content, encoding="cp1250")) == ["a", "ča"]


def test_a_workspace_as_r_saves_it():
    path = str(Path(__file__).with_name("workspace.rda"))
    by_dates = read_book(None, policies=path, exposure=None, start="start", end="end").portfolio
    by_span = read_book(None, policies=path, exposure=None, exposure_days="span").portfolio
    assert (
        (365.25 * by_dates.exposure).tolist()
        == (365.25 * by_span.exposure).tolist()
        == pytest.approx([7, 14])
    )
    assert (by_dates.columns["zone"].levels, by_dates.amount.tolist()) == (
        ["a", "(missing)"],
        [5, 0],
    )


@pytest.mark.parametrize("order", [1, -1])
def test_any_record_may_have_or_lack_an_optional_field(order):
    records = [{"zone": "a"}, {"zone": "b", "current": 310.5}][::order]
    wanted = Wanted({"zone": "", "current": ""}, optional=frozenset(["current"]))
    assert read_records("x", records, wanted).columns["current"].to_pylist()[::order] == [
        None,
        310.5,
    ]


def test_an_old_time_has_a_day_where_the_system_knows_no_local_time_before_1970(monkeypatch):
    class WindowsTime(datetime):
        def astimezone(self, zone=None):
            if zone is None:
                raise OSError(22, "Invalid argument")
            return super().astimezone(zone)

    monkeypatch.setattr(r_data, "_EPOCH", WindowsTime(1970, 1, 1, tzinfo=UTC))
    noon_on_1_june_1965 = datetime(1965, 6, 1, 12, tzinfo=UTC)
    offset = datetime.now(UTC).astimezone().utcoffset()
    seconds = (noon_on_1_june_1965 - offset).timestamp()
    assert r_data._local_day(seconds, None) == date(1965, 6, 1)
