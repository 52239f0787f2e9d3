"""Real PostgreSQL, Redis and workers."""

import pytest

from tests.support.cluster import Cluster


@pytest.fixture
def cluster(tmp_path, postgresql, redis):
    with Cluster(tmp_path, postgresql.new_database(), redis, max_attempts=50) as found:
        yield found
