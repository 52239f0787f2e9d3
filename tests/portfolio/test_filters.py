"""Filters by `above` and `below`."""

from datetime import date

import pytest

from pricing.errors import InputError
from pricing.spec.data import DataSpec
from pricing.spec.loading import validate
from tests.support.reading import levels, read_book

BOOK = """\
zone;value;from;years;paid
a;0;31.12.2024;1;0
b;1.500,5;01.01.2025;1;10
c;;01.06.2025;1;20
d;90.000;;1;40
"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"value": {"above": 0}}, "bd"),
        ({"value": {"below": 90_000}}, "ab"),
        ({"value": {"above": -1, "below": 1501}, "zone": ["b", "d"]}, "b"),
        ({"from": {"above": date(2024, 12, 31)}}, "bc"),
        ({"from": {"below": "2025-01-01"}}, "a"),
    ],
)
def test_only_rows_strictly_within_the_bounds_are_kept(where, kept):
    found = read_book(BOOK, where=where)
    assert "".join(levels(found)) == kept
    assert found.reconciliation["amount_filtered"] + found.portfolio.amount.sum() == 70
    data = DataSpec(where=where)
    assert DataSpec.model_validate(data.model_dump(exclude_none=True)) == data


def test_a_cell_that_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match=r"row 2, column 'zone': 'a' is not a number"):
        read_book(BOOK, where={"zone": {"above": 0}})


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ({"over": 1}, "data.where.x: give a value, a list, or above and below"),
        ({"above": 5, "below": 1}, "nothing is above"),
        ({"above": 5, "below": "2025-01-01"}, "both be numbers, or both dates"),
        ({"above": True}, "where.x.above: give a number"),
    ],
)
def test_bounds_that_make_no_sense_are_refused(bounds, message):
    with pytest.raises(InputError, match=message.removeprefix("data.")):
        validate(DataSpec, {"where": {"x": bounds}}, "spec")
