"""Exposure from dates and from days."""

import pytest

from pricing import InputError
from tests.support.reading import read_book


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
    found = read_book(
        f"zone,a,b,paid\nx,{start},{end},0\n", exposure=None, start="a", end="b", **keys
    )
    assert found.portfolio.exposure[0] == days / 365.25


def test_ambiguous_dates_name_the_key_and_days_become_years():
    with pytest.raises(InputError, match=r"'03/04/2025' is ambiguous.*data\.date_order"):
        read_book("zone,a,b,paid\nx,03/04/2025,05/04/2025,0\n", exposure=None, start="a", end="b")
    found = read_book("zone,d,paid\nx,73,0\n", exposure=None, exposure_days="d", days_per_year=365)
    assert found.portfolio.exposure[0] == 0.2
