"""Amounts as people write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.reading import read_book


@pytest.mark.parametrize(("mark", "amount"), [(",", 1.234), (".", 1234)])
def test_the_spec_settles_an_ambiguous_mark(mark, amount):
    assert (
        read_book("zone;years;paid\na;1;1,234\nb;1;0\n", decimal=mark).portfolio.amount[0] == amount
    )


@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "€ {}", "{} kr"]),
)
def test_any_written_amount_comes_back(cents, marks, currency):
    text = currency.format(f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks)))
    content = f"zone;years;paid\na;1;{f'({text})' if cents < 0 else text}\nb;1;0\n"
    assert read_book(content).portfolio.amount[0] == cents / 100
