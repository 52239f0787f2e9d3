"""A web service with a team. It is reached only as users reach it, so any release will do."""

import http.client
import json
from contextlib import closing, contextmanager
from datetime import datetime

import pyarrow.csv

from benchmarks.timing import timed
from tests.support.browser import serve
from tests.support.commands import Commands

_SPEC = """\
name = "{name}"
[data]
policies = "{name}.csv"
exposure = "exposure"
amount = "claim_amount"
[compare]
folds = 0
[total]
replicates = 1000
"""


class Service(Commands):
    def __init__(self, folder, postgresql, source=None):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, database_url=postgresql.new_database())
        if source:
            self.environment["PYTHONPATH"] = str(source)
        self.process, self.tokens = None, {}
        for role in ("admin", "reviewer", "analyst"):
            added = self.json(
                "user", "add", role, "--role", role, token=self.tokens.get("admin", "")
            )
            self.tokens[role] = added["token"]
        self.set(token=self.tokens["analyst"])

    def run(self, name, policies, sections):
        pyarrow.csv.write_csv(policies, self.folder / f"{name}.csv")
        (self.folder / f"{name}.toml").write_text(_SPEC.format(name=name) + sections)
        return self.json("run", f"{name}.toml")

    def restart(self):
        """A new process, which has loaded no tariff."""
        if self.process:
            self.kill(self.process)
        self.address = serve(self).removeprefix("http://")
        self.process = self.started[-1]

    @contextmanager
    def client(self, role="analyst"):
        """`ask(path)` gets, and `ask(path, body)` posts, on one connection."""
        headers = {"Authorization": f"Bearer {self.tokens[role]}"}
        headers["Content-Type"] = "application/json"

        def ask(path, body=None):
            verb, content = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(verb, path, content, headers)
            response = connection.getresponse()
            answer = json.load(response)
            assert response.status < 300, answer
            return answer

        with closing(http.client.HTTPConnection(self.address)) as connection:
            yield ask

    def put_in_force(self, run, method):
        """The seconds that each step takes."""

        def step(role, name, body):
            with self.client(role) as ask:
                return timed(lambda: ask(f"/api/runs/{run}/{name}", body))[0]

        return {
            "submit": step("analyst", "submit", {"method": method}),
            "approve": step("reviewer", "approve", {}),
            "publish": step(
                "reviewer", "publish", {"effective": str(datetime.now().astimezone().date())}
            ),
        }
