"""The commands and the web service under spawn, with Windows' limits and without Unix's calls."""

import json
import os
from pathlib import Path

import pytest

from tests.support.portfolios import answer, changed, stored_run
from tests.support.servers import eventually

LIKE_WINDOWS = Path(__file__).parents[1] / "support" / "like_windows"
NETWORK_DRIVE = "4"
HOLD_THE_FILE = "held = open('classes.csv')"
HOLD_IT_FOR_ONE_TRY = HOLD_THE_FILE + "; import time; time.sleep = lambda _: held.close()"
CONSOLE = """
from pricing.cli import console
console.prepare_output()
print(*console.arguments(), console.read_line(), "−21.5%, θ̄ ≥ 1", sep="|")
raise SystemExit
"""


@pytest.fixture
def windows(commands, tmp_path):
    path = [str(LIKE_WINDOWS), *filter(None, [os.environ.get("PYTHONPATH")])]
    commands.environment |= {"PYTHONPATH": os.pathsep.join(path), "PYTHONWARNDEFAULTENCODING": "1"}
    commands.environment |= {"PYTHONIOENCODING": "ascii"}
    commands.set(database_url=f"sqlite:///{tmp_path}/windows.db")
    return commands


@pytest.fixture
def quick_spec(spec_file):
    spec_file.write_text(spec_file.read_text() + '[pricing]\nmethods = ["evpp"]\n')
    return spec_file


def test_the_imitation_is_in_force(windows):
    seen = "import pricing.cli.console as c; print(c.sys.platform, hasattr(c.os, 'killpg'))"
    assert "win32 False" in windows("--version", patch=seen).stdout


def test_a_run_on_a_network_drive_and_a_file_that_is_open(windows, database, quick_spec, tmp_path):
    windows.environment["WINDOWS_DRIVE_TYPE"] = NETWORK_DRIVE
    done = windows("run", quick_spec, "--json")
    assert done.stderr.count("network drive") == 1
    assert (tmp_path / "windows.db").read_bytes()[18] == 1, "the header shows a write-ahead log"
    assert answer(json.loads(done.stdout)) == answer(stored_run(database, quick_spec))
    windows("report", 1, "-o", "paper.html")
    (tmp_path / "classes.csv").write_text("kept")
    export = ("export", 1, "-o", "classes.csv")
    assert "close it" in windows(*export, patch=HOLD_THE_FILE, code=2).stderr
    assert (tmp_path / "classes.csv").read_text() == "kept"
    assert not list(tmp_path.glob("*.partial"))
    windows(*export, patch=HOLD_IT_FOR_ONE_TRY)
    assert "evpp" in (tmp_path / "classes.csv").read_text()


def test_the_web_service_reads_an_upload_and_runs_it(windows, database, quick_spec, tmp_path):
    token = windows.json("user", "add", "admin")["token"]
    process, client = windows.serve()
    client.headers = {"Authorization": f"Bearer {token}"}
    content = (tmp_path / "policies.csv").read_bytes()
    source = client.post("/api/uploads?name=policies.csv", content=content).json()["source"]
    spec = changed(quick_spec, data={"policies": source}).stored()
    assert client.post("/api/runs", json={"spec": spec}).is_success
    eventually(lambda: client.get("/api/runs/1").json()["finished_at"], "the run")
    assert answer(client.get("/api/runs/1").json()) == answer(stored_run(database, quick_spec))
    assert "Traceback" not in process.log.read_text()
    assert (tmp_path / "windows.db-wal").exists()


def test_text_survives_a_narrow_encoding(windows):
    typed = ("Łódź", "5% of $HOME", r"~/a.csv")
    shown = windows(*typed, patch=CONSOLE, stdin="\N{BYTE ORDER MARK}pass é\r\n").stdout
    assert shown.splitlines()[0].split("|") == [
        r"\u0141\xf3d\u017a",
        "5% of $HOME",
        f"{Path.home()}/a.csv",
        r"pass \xe9",
        "-21.5%, theta-bar >= 1",
    ]
