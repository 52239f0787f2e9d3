"""SAS's own format. pandas, whose reader shares no code with ours, vouches for the files."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from tests.support.reading import levels, read_book
from tests.support.sas import Variable, sas7bdat

ROWS = 300
ZONES, ENGINES = ["a", "é", ""] * 100, [1.4, 1.8, "A", "."] * 75
PAID = [round(10.25 * row, 2) * (row % 3 == 0) for row in range(ROWS)]
STARTS = [date(1959, 12, 1) + timedelta(row) for row in range(ROWS)]
DAYS = [(day - date(1960, 1, 1)).days for day in STARTS]
BOOK = [
    Variable("zone", ZONES, 5, is_text=True),
    Variable("engine", ENGINES, 4),
    Variable("paid", PAID),
    Variable("start", DAYS, 4, "DDMMYY"),
    Variable("end", [(day + 99) * 86_400 + 3600 for day in DAYS], format="DATETIME"),
]
DATED = {"exposure": None, "start": "start", "end": "end"}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_data_set_of_several_pages_reads_like_the_same_text_file(encoding):
    content = sas7bdat(BOOK, encoding)
    theirs = pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding=encoding)
    assert (theirs.paid.tolist(), theirs.start.dt.date.tolist()) == (PAID, STARTS)
    assert (theirs.zone[1], np.isnan(theirs.engine[2])) == ("é", True)
    assert 1.3999 < theirs.engine[0] < 1.4

    model = {"factors": ["zone", "engine"], "bands": {"engine": [1.4]}}
    found = read_book(content, model, **DATED)
    assert levels(found)[:3] == ["a", "é", "(missing)"]
    assert levels(found, "engine")[:4] == ["1.4", "1.8", "(missing)", "(missing)"]
    assert found.portfolio.amount.tolist() == PAID
    text = pd.DataFrame({"zone": ZONES, "engine": [1.4, 1.8, None, None] * 75, "paid": PAID})
    text = text.assign(start=STARTS, end=[day + timedelta(99) for day in STARTS])
    assert found.content_hash == read_book(text.to_csv(index=False), model, **DATED).content_hash


def test_a_data_set_that_was_cut_short_is_refused():
    for lost in (100, 4096):
        with pytest.raises(InputError, match="cannot be read as SAS data"):
            read_book(sas7bdat(BOOK)[:-lost], **DATED)
