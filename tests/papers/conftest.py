"""Real portfolios, each priced once."""

from functools import cache

import pytest

from tests.papers.published import priced


@pytest.fixture(scope="session")
def run(shared):
    return cache(lambda name: priced(shared, name))
