"""The webhook, against a local server."""

import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from pricing.runs.webhook import deliver_notifications
from tests.support import sql
from tests.support.portfolios import stored_run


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
