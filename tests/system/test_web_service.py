"""`pricing serve` with no broker: its own queue, behind a proxy, and as on Windows."""

import os
from pathlib import Path

import httpx
import pytest

from pricing.runs.queueing import waiting_reason
from pricing.store.runs import find_run
from tests.support import sql, team
from tests.support.cluster import ENDLESS
from tests.support.portfolios import FACTORS, answer, queue, stored_run
from tests.support.servers import eventually, free_port

LIKE_WINDOWS = Path(__file__).parents[1] / "support" / "like_windows"
QUICK = {"pricing": {"methods": ["evpp"]}}


def serve(commands):
    port = free_port()
    process = commands.start("serve", "--port", port)
    eventually(lambda: "Uvicorn running" in process.log.read_text(), "the web service", 60)
    return process, httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)


def status(database, run):
    return sql.value(database, f"SELECT status FROM runs WHERE id = {run}")


def test_a_small_run_passes_a_heavy_one_and_a_second_heavy_one_says_why_it_waits(
    commands, database, spec_file
):
    commands.set(lease_seconds=6)
    first, second = (queue(database, spec_file, total=ENDLESS) for _ in range(2))
    serve(commands)
    eventually(lambda: status(database, first) == "running", "the heavy run")
    small = queue(database, spec_file, **QUICK)
    eventually(lambda: status(database, small) == "succeeded", "the small run")
    assert [status(database, run) for run in (first, second)] == ["running", "queued"]
    with database.reading() as session:
        assert waiting_reason(session, database.settings, find_run(session, second)) == (
            "motor@2 waits for motor@1: the web service executes 1 heavy run at a time."
        )
    commands("cancel", first)
    eventually(lambda: status(database, second) == "running", "the second heavy run")
    # The small run's end must not have taken the heavy one's processes with it.
    assert sql.value(database, "SELECT max(faults) FROM jobs") == 0


@pytest.mark.parametrize(("allowed", "trusted"), [("127.0.0.0/24", True), ("127.0.0.2", False)])
def test_only_a_listed_proxy_is_believed(commands, database, allowed, trusted):
    team.add_team(database)
    commands.environment["FORWARDED_ALLOW_IPS"] = allowed
    process, client = serve(commands)
    client.headers = {"X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https"}
    for _ in range(2):
        assert ("Secure" in client.get("/sign-in").headers["set-cookie"]) == trusted
    eventually(lambda: "GET /sign-in" in process.log.read_text(), "the log")
    assert ("192.0.2.7" in process.log.read_text()) == trusted
    assert process.log.read_text().count("forwarded by 127.0.0.1") == (not trusted)


@pytest.mark.parametrize(("drive_type", "journal"), [(3, "wal"), (4, "delete")])
def test_runs_and_the_web_service_need_nothing_that_windows_lacks(
    commands, database, spec_file, tmp_path, drive_type, journal
):
    expected = answer(stored_run(database, spec_file, **QUICK))
    path = [str(LIKE_WINDOWS), *filter(None, [os.environ.get("PYTHONPATH")])]
    commands.environment |= {"PYTHONPATH": os.pathsep.join(path)}
    commands.environment |= {"WINDOWS_DRIVE_TYPE": str(drive_type)}
    commands.set(database_url=f"sqlite:///{tmp_path}/windows.db")
    seen = "import pricing.runs.embedded as e; print(e.sys.platform, hasattr(e.os, 'killpg'))"
    assert "win32 False" in commands("--version", patch=seen).stdout
    done = commands("run", spec_file)
    assert ("network drive" in done.stderr) == (journal == "delete")
    token = commands.json("user", "add", "admin")["token"]
    process, client = serve(commands)
    client.headers = {"Authorization": f"Bearer {token}"}
    content = (tmp_path / "policies.csv").read_bytes()
    source = client.post("/api/uploads?name=policies.csv", content=content).json()["source"]
    data = {"policies": source, "key": "policy", "exposure": "exposure", "amount": "claim_amount"}
    spec = {"name": "motor", "data": data, "model": {"factors": FACTORS}, **QUICK}
    spec |= {"compare": {"folds": 0}, "total": {"replicates": 1000}}
    assert client.post("/api/runs", json={"spec": spec}).is_success
    eventually(lambda: client.get("/api/runs/2").json()["finished_at"], "the run")
    assert answer(client.get("/api/runs/2").json()) == expected
    assert "Traceback" not in process.log.read_text()
    assert (tmp_path / "windows.db-wal").exists() == (journal == "wal")
