"""The examples in the pages on the spec and on files are valid."""

import re
import tomllib
from pathlib import Path

import pytest

from pricing.spec.sections import Spec

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    example
    for page in ("spec.md", "files.md")
    for example in re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
]
LEAST = {"data": {"amount": "paid"}, "model": {"factors": ["sex", "bonus", "fuel"]}}


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example_is_part_of_a_valid_spec(example):
    given = tomllib.loads(example)
    filled = {title: keys | given.get(title, {}) for title, keys in LEAST.items()}
    Spec.model_validate({"name": "x"} | given | filled)
