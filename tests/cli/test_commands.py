"""The commands as a user runs them, on SQLite with no service."""

import io
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
import typer.main

from pricing.cli.main import app
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import sql, team
from tests.support.cluster import SLOW_TOTAL
from tests.support.portfolios import answer, frame, write_spec
from tests.support.servers import eventually, free_port


def test_a_run_has_the_documented_result_and_can_be_examined(commands, spec_file, tmp_path):
    assert commands.json("import", spec_file)["new"]
    run = commands.json("run", spec_file)
    assert (run["run"], run["name"], run["version"], run["status"]) == (1, "motor", 1, "succeeded")
    assert set(run["portfolio"]) == {"policies", "claimants", "exposure", "claim_total", "classes"}
    assert {"parameter", "theta_bar", "achieved_level"} < set(run["methods"]["tsper"])
    assert len(run["models"]["per"]["standard_errors"]["vehicle=sports"]) == 3
    assert set(run["gini"]["in_sample"]["evpp"]["tsper"]) == {"index", "standard_error"}
    assert run["gini"]["holdout"] is None
    assert commands.json("show", "motor@1") == run
    assert f"{run['classes'][0]['premiums']['tsper']:,.2f}" in commands("show", 1, "--full").stdout
    frame(seed=2).to_parquet(tmp_path / "next.parquet")
    assert "motor@2" in commands("run", spec_file, "--policies", "next.parquet").stdout
    assert "Levels that move most" in commands("diff", 1, 2).stdout
    assert "75%" in commands("sensitivity", 1).stdout
    assert commands.json("verify", 2)["verified"]
    commands("export", 1, "-o", "policies.csv", code=2)
    commands("export", 1, "-o", "premiums.csv", "--policies")
    exported = pd.read_csv(tmp_path / "premiums.csv")
    assert exported.tsper @ exported.exposure == pytest.approx(run["total"]["amount"])
    commands("report", 1, "-o", "no/such/folder.html", code=2)
    assert [entry["version"] for entry in commands.json("runs")] == [2, 1]


def test_the_demo_ends_in_a_table_capped_renewals_and_a_paper(commands, tmp_path):
    files = commands.json("demo")["files"]
    renewals = pd.read_csv(tmp_path / files["renewals"])
    changes = renewals.gross_premium / renewals.current - 1
    assert (changes.min(), changes.max()) == pytest.approx((-0.15, 0.20), abs=1e-4)
    change = renewals.exposure @ renewals.gross_premium / (renewals.exposure @ renewals.current) - 1
    assert f"<strong>{change:+.1%}</strong>" in (tmp_path / files["paper"]).read_text()
    table = commands.json("table", "demo-renewal@1", "-o", "table.sql")
    assert [term["factors"] for term in table["terms"]] == [
        [name] for name in ("age", "penalty_points", "vehicle", "postcode")
    ]
    assert (tmp_path / "table.sql").read_text() == (tmp_path / files["query"]).read_text()
    assert "has no rating table" in commands("table", 1, code=2).stderr
    assert [entry["action"] for entry in commands.json("audit")].count("export") == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("policies.csv", "absent.csv", "absent.csv: cannot read"),
        ('"vehicle"', '"vehicel"', "no column 'vehicel'"),
        ("replicates", "replicats", "Did you mean 'replicates'"),
        ('"exposure"', '"region"', "policies.csv, row 2, column 'region'"),
        ('"vehicle"', '"policy"', "An identifier is not a factor"),
    ],
)
def test_bad_input_gets_one_message_and_stores_nothing(
    commands, database, spec_file, old, new, message
):
    spec_file.write_text(spec_file.read_text().replace(old, new))
    done = commands("run", spec_file, "--json", code=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert message in done.stderr
    assert [
        sql.value(database, f"SELECT count(*) FROM {name}")
        for name in ("runs", "portfolios", "policies")
    ] == [0] * 3


def test_a_total_that_no_method_reaches_fails_the_run(commands, tmp_path):
    spec = write_spec(tmp_path, 'method = "fixed"\namount = 1e9\n[pricing]\nmethods = "tsper"')
    assert "out of reach" in commands("run", spec, code=1).stderr.splitlines()[-1]
    assert commands.json("wait", 1, code=1)["status"] == "failed"


def test_a_queued_run_can_be_cancelled_retried_and_waited_for(commands, spec_file):
    assert commands.json("run", spec_file, "--no-wait")["status"] == "queued"
    assert commands.json("cancel", 1)["status"] == "cancelled"
    commands("retry", 1, "--no-wait")
    assert commands.json("wait", 1)["status"] == "succeeded"


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_embedded_run_shows_as_failed_and_resumes(
    commands, database, undisturbed, blow
):
    process = commands.start("run", undisturbed[0])
    running = "SELECT 1 FROM jobs WHERE kind = 'replicates' AND status = 'running'"
    eventually(lambda: sql.rows(database, running), "a job in progress")
    process.send_signal(blow)
    process.wait()
    assert "Traceback" not in process.log.read_text()
    assert "interrupted" in commands.json("runs")[0]["error"]
    assert answer(commands.json("retry", 1)) == undisturbed[1]


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_an_embedded_run_outlives_a_killed_or_frozen_process(commands, postgresql, tmp_path, blow):
    database = open_database(Settings(postgresql.new_database()))
    commands.set(database_url=database.settings.database_url, lease_seconds=4)
    process = commands.start("run", write_spec(tmp_path, SLOW_TOTAL))
    running = "SELECT worker FROM jobs WHERE kind = 'replicates' AND status = 'running'"
    worker = eventually(lambda: sql.rows(database, running), "a job in progress")[0][0]
    os.kill(int(worker.rpartition(":")[2]), blow)
    assert process.wait(200) == 0
    database.close()


def test_a_terminal_gets_a_progress_bar_and_no_escape_from_the_data(commands, spec_file, tmp_path):
    frame().replace("sports", "[red]\x1b]0;x").to_csv(tmp_path / "policies.csv", index=False)
    ours, theirs = pty.openpty()
    line, environment = (
        [sys.executable, "-m", "pricing", "run", spec_file],
        commands.environment | {"TERM": "xterm"},
    )
    with subprocess.Popen(line, stdout=theirs, stderr=theirs, cwd=tmp_path, env=environment):
        os.close(theirs)
        shown = io.BytesIO()
        with suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
            while piece := terminal.read(4096):
                shown.write(piece)
    assert "━" in shown.getvalue().decode()
    assert b"[red] ]0;x" in shown.getvalue()


def test_tokens_and_roles_decide_the_exit_code(commands, database, spec_file, tmp_path):
    tokens = team.add_team(database)
    team.published_run(database, spec_file)
    commands("runs", code=3)
    commands("runs", token="wrong", code=3)
    commands("run", spec_file, token=tokens["viewer"], code=3)
    (tmp_path / "new.csv").write_text("driver_age,vehicle\n60+,family\n60+,tank\n")
    (tmp_path / "out.csv").write_text("kept")
    refused = commands(
        "quote", "motor", "new.csv", "-o", "out.csv", token=tokens["analyst"], code=2
    )
    assert "new.csv, row 3, column 'vehicle': 'tank'" in refused.stderr
    assert (tmp_path / "out.csv").read_text() == "kept"
    assert not list(tmp_path.glob("*.partial"))
    sql.tamper(database, "audit_entries", "DELETE FROM audit_entries WHERE sequence = 2")
    assert not commands.json("audit", "--verify", token=tokens["viewer"], code=1)["verified"]


def test_scheduler_once_needs_no_broker(commands, spec_file):
    start = pd.Timestamp.now().year - 2
    commands("schedule", "add", spec_file, "--cron", "0 0 1 1 *", "--start", f"{start}-06-01")
    assert not commands.json("doctor", code=1)["checks"]["scheduler"]["ok"]
    assert [run["status"] for run in commands.json("scheduler", "--once")] == ["succeeded"] * 2
    assert commands.json("scheduler", "--once") == []
    assert commands.json("show", 2)["difference"]["same_portfolio"]
    assert "version 2 succeeded" in commands("schedule", "list").stdout
    assert commands.json("doctor")["ok"]


def test_services_that_are_down_are_explained_without_their_passwords(commands):
    database, broker = (
        f"{kind}://me:hunter2@127.0.0.1:{free_port()}/0" for kind in ("postgresql", "redis")
    )
    for arguments in (["runs"], ["doctor"]):
        done = commands(*arguments, database_url=database, broker_url=broker, code=1)
        assert "onnection" in done.stdout + done.stderr
        assert "hunter2" not in done.stdout + done.stderr
    for url in ("", f"{broker}?health_check_interval=30", broker.removesuffix("0") + "pricing"):
        assert "PRICING_BROKER_URL" in commands("worker", broker_url=url, code=2).stderr


def test_tail_reports_and_plots(commands, spec_file, tmp_path):
    options = ["--amount", "claim_amount", "--by", "vehicle", "--level", 0.9, "--replicates", 5]
    found = commands.json("tail", "policies.csv", *options, "-o", "tail.html")
    assert [group["count"] for group in found["groups"]] == frame().query(
        "claim_amount > 0"
    ).groupby("vehicle").size().tolist()
    assert (tmp_path / "tail.html").read_text().count("<img") == 6
    assert "transformed kernel" in commands("tail", "policies.csv", *options).stdout
    commands("tail", "policies.csv", "--amount", "claim_amount", "--level", 99.5, code=2)


@pytest.mark.parametrize(
    ("command", "heavy"),
    [("--help", ["sqlalchemy", "numpy", "pydantic"]), ("runs", ["numpy", "alembic", "celery"])],
)
def test_light_commands_import_nothing_heavy(commands, database, command, heavy):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    loaded = commands(command, patch=listing).stderr.split()
    assert "typer" in loaded
    assert not set(heavy) & set(loaded)


def test_help_lists_every_command_once_under_a_heading(commands):
    shown = commands("--help").stdout
    listed = re.findall(r"^  ([a-z]+)  ", shown, re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
    assert re.search(r"Reviewing:\n  submit ", shown)
