"""Levels and keys are text, in whichever way a file spells them."""

import pytest

from tests.support.reading import read_book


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
    assert read_book(content).portfolio.columns["zone"].levels == levels


def test_spellings_of_one_level_are_merged_with_a_warning():
    found = read_book(
        "zone,years,paid\nNorth,1,0\nnorth ,1,0\nNorth,1,5\n1.0,1,0\n1,1,0\nTotal,1,7\nTotal,1,3\n"
    )
    assert found.portfolio.columns["zone"].levels == ["1", "North", "Total"]
    assert [(notice.code, notice.rows) for notice in found.notices] == [("merged-levels", [3])]


def test_keys_of_several_columns_are_text_and_never_run_together(tmp_path):
    (tmp_path / "claims.csv").write_text("a,b,paid\n007,x,5\n7|,x,2\n007,x,1\n")
    policies = "a,b,zone,years\n7,x,n,1\n007,x,n,1\n7|,x,n,1\n7,|x,n,1\n"
    found = read_book(policies, claims=str(tmp_path / "claims.csv"), key=["a", "b"])
    assert found.portfolio.amount.tolist() == [0, 6, 2, 0]
