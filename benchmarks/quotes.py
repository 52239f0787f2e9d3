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
            with ThreadPoolExecutor(clients) as pool:
                calls = pool.map(_client, [(address, token, run["classes"])] * clients)
                seconds, latencies = timed(lambda calls=calls: np.concatenate(list(calls)))
            median, slow = 1000 * np.percentile(latencies, [50, 95])
            print(
                f"API, one policy a request, clients: {clients}. Median {median:.0f} ms, 95th "
                f"percentile {slow:.0f} ms, {len(latencies) / seconds:.0f} requests a second."
            )
        database.close()


def _client(given):
    address, token, classes = given
    connection, latencies = http.client.HTTPConnection(address), []
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def ask(entry):
        body = json.dumps({"name": "motor", "policies": [entry["levels"]]})
        connection.request("POST", "/api/quotes", body, headers)
        return json.load(connection.getresponse())["quotes"][0]["premium"]

    for entry in classes[:_REQUESTS]:
        seconds, premium = timed(lambda entry=entry: ask(entry))
        np.testing.assert_allclose(premium, entry["premiums"]["tsper"], rtol=1e-12)
        latencies.append(seconds)
    return latencies
