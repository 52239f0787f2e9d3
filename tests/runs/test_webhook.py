"""The webhook, against a local server."""

import json
import threading
from dataclasses import replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pricing.dispatch.sending import execute_here
from pricing.governance.access.roles import SOLE_OPERATOR
from pricing.runs.webhook import deliver_notifications
from pricing.scheduling.schedules import add_schedule
from tests.support import sql
from tests.support.portfolios import changed, queue, stored_run

DIE_AS_THE_RUN_STARTS = """
import os, pricing.runs.embedded as embedded
embedded._drive = lambda *_: os.kill(os.getpid(), 9)
"""


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.server.received.append(
                json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(self.server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status = [], 500
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_ended_runs_are_reported_until_accepted_and_then_no_more(
    database, spec_file, receiver, caplog
):
    url = f"http://me:hunter2@127.0.0.1:{receiver.server_port}/hook/hunter2"
    database.settings = replace(database.settings, webhook_url=url)
    stored_run(database, spec_file, pricing={"methods": ["evpp"]})
    stored_run(database, spec_file, pricing={"methods": ["evpp"], "floor": 9})
    deliver_notifications(database)
    assert "status 500" in caplog.text
    assert "hunter2" not in caplog.text
    receiver.status = 204
    for _ in range(2):
        sql.change(database, "UPDATE notifications SET not_before = 0")
        deliver_notifications(database)
    events = [(message["run"], message["event"]) for message in receiver.received]
    assert events == [(1, "run.succeeded"), (1, "run.succeeded"), (2, "run.failed")]


@pytest.mark.slow
def test_an_interrupted_run_is_reported_before_its_process_ends(database, spec_file, receiver):
    def interrupt(_progress):
        raise KeyboardInterrupt

    url, receiver.status = f"http://127.0.0.1:{receiver.server_port}", 204
    database.settings = replace(database.settings, webhook_url=url)
    with pytest.raises(KeyboardInterrupt):
        execute_here(database, queue(database, spec_file), watch=interrupt)
    [message] = receiver.received
    assert message["event"] == "run.failed"
    assert "interrupted" in message["error"]


def test_the_next_round_of_cron_settles_and_reports_what_a_killed_one_left(
    commands, database, spec_file, receiver
):
    spec, now = changed(spec_file, pricing={"methods": ["evpp"]}), datetime.now(UTC)
    start = datetime(now.year - 2, 6, 1, tzinfo=UTC)
    add_schedule(database, SOLE_OPERATOR, spec, "@yearly", "UTC", start)
    receiver.status = 204
    commands.set(webhook_url=f"http://127.0.0.1:{receiver.server_port}")
    commands("scheduler", "--once", patch=DIE_AS_THE_RUN_STARTS, code=-9)
    assert sql.value(database, "SELECT count(*) FROM runs WHERE finished_at IS NULL") == 2
    settled = commands.json("scheduler", "--once", code=1)
    assert [(run["run"], run["status"]) for run in settled] == [(1, "failed"), (2, "succeeded")]
    events = [(message["run"], message["event"]) for message in receiver.received]
    assert events == [(1, "run.failed"), (2, "run.succeeded")]
