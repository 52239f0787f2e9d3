"""Fixtures for every test, which tests are slow, and the rule that in CI a skip is a failure."""

import os
import signal
from pathlib import Path

for library in ("OPENBLAS", "MKL", "OMP"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
# Hundreds of commands are started, and each would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A shell ignores Ctrl-C in a background job, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from pricing.settings import Settings  # noqa: E402
from pricing.store.schema import open_database  # noqa: E402
from tests.support import portfolios, servers, sql  # noqa: E402
from tests.support.cluster import SLOW_TOTAL  # noqa: E402
from tests.support.commands import Commands  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
Commands.may_fork = True

_SLOW_FOLDERS = {"system", "papers"}
_SLOW_FIXTURES = {"commands", "postgresql", "redis", "shared", "undisturbed"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it starts a server or a command, or prices a real portfolio."""
    for item in items:
        chosen = item.callspec.params if hasattr(item, "callspec") else {}
        needs = {*item.fixturenames, chosen.get("either_database")}
        if item.path.parent.name in _SLOW_FOLDERS or needs & _SLOW_FIXTURES:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of real portfolios, their specs and their expected values."""
    folder = Path(os.environ.get("PRICING_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"the real portfolios are not in {folder}; set PRICING_SHARED")
    return folder


@pytest.fixture(scope="session")
def postgresql():
    if not servers.PostgreSQL.binaries():
        pytest.skip("PostgreSQL's initdb is not installed")
    with servers.PostgreSQL() as server:
        yield server


@pytest.fixture
def redis():
    if not servers.Redis.binary():
        pytest.skip("redis-server is not installed")
    with servers.Redis() as server:
        yield server


@pytest.fixture
def database(tmp_path):
    """An empty SQLite database."""
    opened = open_database(Settings(f"sqlite:///{tmp_path}/pricing.db"))
    yield opened
    opened.close()


@pytest.fixture(params=["sqlite", "postgresql"])
def either_database(request):
    """An empty database of each kind."""
    if request.param == "sqlite":
        yield request.getfixturevalue("database")
        return
    opened = open_database(Settings(request.getfixturevalue("postgresql").new_database()))
    yield opened
    opened.close()


@pytest.fixture
def spec_file(tmp_path):
    """A quick spec on a small simulated portfolio."""
    return portfolios.write_spec(tmp_path)


@pytest.fixture
def commands(tmp_path):
    """The real command, in a process of its own, on the same SQLite file as `database`."""
    with Commands(tmp_path) as found:
        yield found


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A slow spec, its answer and its row counts."""
    folder = tmp_path_factory.mktemp("undisturbed")
    spec, database = (
        portfolios.write_spec(folder, SLOW_TOTAL, folds=2),
        open_database(Settings(f"sqlite:///{folder}/a.db")),
    )
    return (
        spec,
        portfolios.answer(portfolios.stored_run(database, spec)),
        sql.row_counts(database, 1),
    )
