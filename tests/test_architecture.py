"""The worked example of docs/architecture.md adds a method."""

import re
from pathlib import Path

import pytest

from pricing.ratemaking.premiums import methods, principles
from tests.support.books import counted_book, price


def test_the_example_method_is_balanced_held_out_quoted_and_tabulated(monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    names = dict(vars(principles))
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    monkeypatch.setitem(methods.PRINCIPLES, "vpp", names["Variance"]())
    monkeypatch.setitem(methods.METHODS, "vpp", ("vpp",))
    policies = counted_book()
    result = price(policies, methods=["vpp"], table={"source": "vpp"}, compare={"folds": 2})
    assert list(result.comparison.holdout) == ["vpp", "table"]
    assert result.tariff("vpp").quote(policies).premium.sum() == pytest.approx(result.total)
