"""Totals and notes are left out, and policies that resemble them are not."""

import pandas as pd
import pytest

from pricing.portfolio.reading import read_portfolio
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Upload
from tests.support.reading import read_book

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
    assert read_book(content).portfolio.amount.sum() == WHOLE + 12
