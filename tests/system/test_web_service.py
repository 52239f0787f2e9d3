"""`pricing serve` with no broker: its own queue, and behind a proxy."""

import pytest

from pricing.runs.lifecycle import cancel_run
from pricing.runs.queueing import waiting_reason
from pricing.store.runs import find_run
from tests.support import sql, team
from tests.support.cluster import ENDLESS
from tests.support.portfolios import queue
from tests.support.servers import eventually

QUICK = {"pricing": {"methods": ["evpp"]}}


def status(database, run):
    return sql.value(database, f"SELECT status FROM runs WHERE id = {run}")


def test_a_small_run_passes_a_heavy_one_and_a_second_heavy_one_says_why_it_waits(
    commands, database, spec_file
):
    commands.set(lease_seconds=6)
    first, second = (queue(database, spec_file, total=ENDLESS) for _ in range(2))
    commands.serve()
    eventually(lambda: status(database, first) == "running", "the heavy run")
    small = queue(database, spec_file, **QUICK)
    eventually(lambda: status(database, small) == "succeeded", "the small run")
    assert [status(database, run) for run in (first, second)] == ["running", "queued"]
    with database.reading() as session:
        assert waiting_reason(session, database.settings, find_run(session, second)) == (
            "motor@2 waits for motor@1: the web service executes 1 heavy run at a time."
        )
    with database.writing() as session:
        cancel_run(session, database.settings, first)
    eventually(lambda: status(database, second) == "running", "the second heavy run")
    # The small run's end must not have taken the heavy one's processes with it.
    assert sql.value(database, "SELECT max(faults) FROM jobs") == 0


@pytest.mark.parametrize(("allowed", "trusted"), [("127.0.0.0/24", True), ("127.0.0.2", False)])
def test_only_a_listed_proxy_is_believed(commands, database, allowed, trusted):
    team.add_team(database)
    commands.environment["FORWARDED_ALLOW_IPS"] = allowed
    process, client = commands.serve()
    client.headers = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
    for _ in range(2):
        assert ("Secure" in client.get("/sign-in").headers["set-cookie"]) == trusted
    eventually(lambda: "GET /sign-in" in process.log.read_text(), "the log")
    assert ("192.0.2.7" in process.log.read_text()) == trusted
    assert process.log.read_text().count("forwarded by 127.0.0.1") == (not trusted)
