"""The manual's one page of serious warnings."""

import re
from pathlib import Path

from pricing.notices import SERIOUS

PAGE = Path(__file__).parents[1] / "docs" / "warnings.md"


def test_each_serious_warning_has_one_row_with_its_meaning_and_its_remedy():
    serious = PAGE.read_text("utf-8").partition("## Routine warnings")[0]
    rows = [x.split("|")[1:-1] for x in serious.splitlines() if x.startswith("| `")]
    assert all(meaning.strip() and remedy.strip() for _, meaning, remedy in rows)
    codes = [code for row in rows for code in re.findall(r"`(.+?)`", row[0])]
    assert set(codes) == SERIOUS
    assert len(codes) == len(SERIOUS)
