"""Every page of a run with 195,000 classes, on its first visit.

`python -m benchmarks.pages FOLDER` has the release whose source is in that folder make the runs.
"""

import html
import re
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from benchmarks.large_tariffs import TARIFFS, large_portfolio
from benchmarks.service import Service
from benchmarks.timing import describe_machine, timed
from tests.support.pages import Page
from tests.support.servers import PostgreSQL
from tests.support.team import PASSWORD


def measure(folder, source=None):
    tariffs = dict(list(TARIFFS.items())[: 1 if source else None])
    with PostgreSQL() as postgresql, Service(folder, postgresql, source) as service:
        service("user", "password", "reviewer", stdin=PASSWORD, token=service.tokens["admin"])
        policies = large_portfolio()
        versions = {
            name: [service.run(name, policies, sections)["run"] for _ in range(2)]
            for name, (_, sections) in tariffs.items()
        }
        if source:
            service.environment["PYTHONPATH"] = str(Path(__file__).parents[1])
            service("db", "upgrade", token=service.tokens["admin"])
        for name, (first, second) in versions.items():
            service.restart()
            service.put_in_force(first, tariffs[name][0])
            service.restart()
            print(f"\n{name.capitalize()} (target: under 2 s a page):\n")
            _visit_all(service, name, first, second)


def _visit_all(service, name, first, second):
    address, process = f"http://{service.address}", psutil.Process(service.process.pid)
    print("| Page | Seconds | CPU seconds | kB |\n| --- | --- | --- | --- |")

    def visit(path):
        before = sum(process.cpu_times()[:2])
        seconds, answer = timed(lambda: client.get(path).raise_for_status())
        cpu = sum(process.cpu_times()[:2]) - before
        print(f"| {path} | {seconds:.2f} | {cpu:.2f} | {len(answer.content) // 1000} |", flush=True)
        return answer.text

    with httpx.Client(base_url=address, trust_env=False, timeout=600) as client:
        Page.at(client, "/sign-in").press("Sign in", {"name": "reviewer", "password": PASSWORD})
        run = f"/runs/{second}"
        while "being prepared" in (paper := visit(run)):
            time.sleep(2)
        for link in re.findall(r'href="(\?part=[^"]*)"', paper)[1:]:
            visit(run + html.unescape(link))
        for page in ["/table"] * (f"{run}/table" in paper) + ["/review", "/again"]:
            visit(run + page)
        for path in ("/", f"/compare?before={first}&after={second}", f"/quote?name={name}"):
            visit(path)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "pricing").is_dir():
        sys.exit(__doc__)
    print(describe_machine())
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch), Path(sys.argv[1]).resolve())
