"""Quotes from file to file, over the API, and beside very large tariffs.

`python -m benchmarks.quotes FOLDER` compares the API's rate with that of the release whose source
is in that folder.
"""

import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pyarrow.csv

from benchmarks import large_tariffs
from benchmarks.service import Service
from benchmarks.timing import describe_machine, medians, timed
from pricing.portfolio.simulation import FACTORS, simulate_portfolio
from tests.support.servers import PostgreSQL

_ROWS, _CLIENTS, _REQUESTS, _ROUNDS = 1_000_000, 20, 100, 3


def measure(folder):
    with PostgreSQL(durable=True) as postgresql, Service(folder, postgresql) as service:
        classes = _publish(service)
        _file_to_file(service)
        _rates(postgresql, {"This release": (service, classes)})
        large_tariffs.measure_beside(service, "motor", classes[0]["levels"])


def compare(folder, source):
    with PostgreSQL(durable=True) as postgresql, ExitStack() as stack:
        releases = {}
        for title, code in (("This release", None), ("The other", source)):
            service = stack.enter_context(Service(folder / title, postgresql, code))
            releases[title] = service, _publish(service)
        ours, theirs = _rates(postgresql, releases).values()
    print(
        f"This release has {ours['rate'] / theirs['rate']:.1f} times the other's rate (target: at "
        f"least 10), for 1/{theirs['cpu'] / ours['cpu']:.1f} of its CPU time."
    )


def _publish(service):
    policies = simulate_portfolio(100_000, 1, factors=6)
    model = f'[model]\nfactors = {list(FACTORS)}\n[pricing]\nmethods = ["tsper"]'
    run = service.run("motor", policies, model)
    service.restart()
    service.put_in_force(run["run"], "tsper")
    return run["classes"][:_REQUESTS]


def _file_to_file(service):
    pyarrow.csv.write_csv(simulate_portfolio(_ROWS, 2, factors=6), service.folder / "new.csv")
    seconds = medians(3, quote=lambda: service("quote", "motor", "new.csv", "-o", "out.csv"))
    assert pyarrow.csv.read_csv(service.folder / "out.csv").num_rows == _ROWS
    print(
        f"{_ROWS:,} rows, CSV to CSV, whole process: {seconds['quote']:.1f} s (target: under 10)."
    )


def _rates(postgresql, releases):
    """By release, the figures for quotes from many clients. Loads take turns; medians are shown."""
    loads = {"Quotes, 1 client": (_quotes, 1), f"Quotes, {_CLIENTS} clients": (_quotes, _CLIENTS)}
    loads[f"/readyz, {_CLIENTS} clients"] = (_readiness, _CLIENTS)
    rounds = [
        {
            (title, name): _load(postgresql, *release, *load)
            for title, release in releases.items()
            for name, load in loads.items()
        }
        for _ in range(_ROUNDS)
    ]
    found = {
        key: {name: statistics.median(each[key][name] for each in rounds) for name in figures}
        for key, figures in rounds[0].items()
    }
    print("| | Load | Requests a second | Median | 95th percentile | CPU a request |")
    print("| --- | --- | --- | --- | --- | --- |")
    for (title, name), figures in found.items():
        cells = "{rate:.0f} | {median:.0f} ms | {slow:.0f} ms | {cpu:.2f} ms".format(**figures)
        print(f"| {title} | {name} | {cells} |")
    _, quotes, ready = loads
    share = found["This release", quotes]["rate"] / found["This release", ready]["rate"]
    print(f"\nQuotes reach {share:.0%} of the rate of /readyz (target: at least 50%).", flush=True)
    return {title: found[title, quotes] for title in releases}


def _load(postgresql, service, classes, client, clients):
    """The CPU time is the service's and the database's."""
    before = _cpu_seconds(service.process, postgresql.process)
    with ThreadPoolExecutor(clients) as pool:
        seconds, latencies = timed(
            lambda: np.concatenate(list(pool.map(client, [service] * clients, [classes] * clients)))
        )
    cpu = _cpu_seconds(service.process, postgresql.process) - before
    median, slow = 1000 * np.percentile(latencies, [50, 95])
    count = len(latencies)
    return {"rate": count / seconds, "median": median, "slow": slow, "cpu": 1000 * cpu / count}


def _cpu_seconds(*started):
    parents = [psutil.Process(process.pid) for process in started]
    family = parents + [child for parent in parents for child in parent.children()]
    return sum(sum(process.cpu_times()[:4]) for process in family)


def _readiness(service, _):
    with service.client() as ask:
        return [timed(lambda: ask("/readyz"))[0] for _ in range(_REQUESTS)]


def _quotes(service, classes):
    bodies = ({"name": "motor", "policies": [entry["levels"]]} for entry in classes)
    with service.client() as ask:
        found = [timed(lambda body=body: ask("/api/quotes", body)) for body in bodies]
    np.testing.assert_allclose(
        [answer["quotes"][0]["premium"] for _, answer in found],
        [entry["premiums"]["tsper"] for entry in classes],
        rtol=1e-12,
    )
    return [seconds for seconds, _ in found]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "pricing").is_dir():
        sys.exit(__doc__)
    print(describe_machine())
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch), Path(sys.argv[1]).resolve())
