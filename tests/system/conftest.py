"""Real PostgreSQL, Redis and workers."""

import pytest

from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import sql
from tests.support.cluster import SLOW_TOTAL, Cluster
from tests.support.portfolios import answer, stored_run, write_spec


@pytest.fixture
def cluster(tmp_path, postgresql, redis):
    with Cluster(tmp_path, postgresql.new_database(), redis, max_attempts=50) as found:
        yield found


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A slow spec, its answer and its row counts."""
    folder = tmp_path_factory.mktemp("undisturbed")
    spec, database = (
        write_spec(folder, SLOW_TOTAL, folds=2),
        open_database(Settings(f"sqlite:///{folder}/a.db")),
    )
    return spec, answer(stored_run(database, spec)), sql.row_counts(database, 1)
