"""Quotes from file to file, and over the API."""

import http.client
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow.csv

from benchmarks.timing import medians, timed
from pricing.portfolio.simulation import FACTORS, simulate_portfolio
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import team
from tests.support.browser import serve
from tests.support.commands import Commands
from tests.support.portfolios import write_spec
from tests.support.servers import PostgreSQL

_ROWS, _CLIENTS, _REQUESTS = 1_000_000, 20, 100


def measure(folder):
    spec = write_spec(folder)
    pyarrow.csv.write_csv(simulate_portfolio(100_000, 1, factors=6), folder / "policies.csv")
    pyarrow.csv.write_csv(simulate_portfolio(_ROWS, 2, factors=6), folder / "new.csv")
    with PostgreSQL(durable=True) as postgresql, Commands(folder) as pricing:
        database = open_database(Settings(postgresql.new_database()))
        token = team.add_team(database)["analyst"]
        run = team.published_run(database, spec, method="tsper", model={"factors": list(FACTORS)})
        pricing.set(database_url=database.settings.database_url, token=token)
        seconds = medians(3, quote=lambda: pricing("quote", "motor", "new.csv", "-o", "out.csv"))[
            "quote"
        ]
        assert pyarrow.csv.read_csv(folder / "out.csv").num_rows == _ROWS
        print(f"{_ROWS:,} rows, CSV to CSV, whole process: {seconds:.1f} s (target: under 10).")
        address = serve(pricing).removeprefix("http://")
        for clients in (1, _CLIENTS):
            rate = _load("API, one policy a request", clients, _quotes, address, token, run)
        ready = _load("/readyz", _CLIENTS, _readiness, address)
        print(f"Quotes reach {rate / ready:.0%} of the rate of /readyz (target: at least 50%).")
        database.close()


def _load(title, clients, client, *arguments):
    """Requests a second."""
    with ThreadPoolExecutor(clients) as pool:
        seconds, latencies = timed(
            lambda: np.concatenate(list(pool.map(lambda _: client(*arguments), range(clients))))
        )
    median, slow = 1000 * np.percentile(latencies, [50, 95])
    print(
        f"{title}, clients: {clients}. Median {median:.0f} ms, 95th percentile {slow:.0f} ms, "
        f"{len(latencies) / seconds:.0f} requests a second."
    )
    return len(latencies) / seconds


def _readiness(address):
    connection = http.client.HTTPConnection(address)

    def ask():
        connection.request("GET", "/readyz")
        assert json.load(connection.getresponse()) == {"status": "ready"}

    return [timed(ask)[0] for _ in range(_REQUESTS)]


def _quotes(address, token, run):
    connection, latencies = http.client.HTTPConnection(address), []
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def ask(entry):
        body = json.dumps({"name": "motor", "policies": [entry["levels"]]})
        connection.request("POST", "/api/quotes", body, headers)
        return json.load(connection.getresponse())["quotes"][0]["premium"]

    for entry in run["classes"][:_REQUESTS]:
        seconds, premium = timed(lambda entry=entry: ask(entry))
        np.testing.assert_allclose(premium, entry["premiums"]["tsper"], rtol=1e-12)
        latencies.append(seconds)
    return latencies
