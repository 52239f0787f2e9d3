"""Exposure from dates and from days."""

import numpy as np
import pytest

from pricing import InputError
from tests.support.books import codes, counted_book, price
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


@pytest.mark.parametrize("full", [12, 52, 100])
def test_policies_in_other_units_do_not_pass_for_rating_cells_in_silence(full):
    policies = counted_book(600)
    shares = np.random.default_rng(0).uniform(0.1, 2, len(policies))
    warning = codes(price(policies.assign(exposure=full * shares.clip(max=1))))["long-exposure"]
    assert f"divide it by {full}" in warning.message
    assert "long-exposure" not in codes(price(policies.assign(exposure=full * shares)))
