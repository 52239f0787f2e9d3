"""The error rates of monitoring, by simulation, and its time beside quoting.

Each simulated insurer fits its own tariff to one year, and is then watched through the next.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from datetime import date, timedelta

import numpy as np
import pyarrow.csv

from benchmarks.timing import heading, medians, within
from pricing.settings import Settings
from pricing.store.schema import open_database
from tests.support import team
from tests.support.commands import Commands
from tests.support.later_years import (
    booked_by,
    flagged,
    priced,
    write_dated_spec,
    write_year,
    year_of,
)

YEARS = 200
ALARMS = ("rebase", "refit")
LOOKS = [date(2025 + month // 12, month % 12 + 1, 1) - timedelta(1) for month in range(1, 13)]
SMOOTH = {"bands": {}, "smooth": ["age"], "credibility": True}


def measure(folder):
    """A million rows with their claims, and three columns that nothing uses."""
    spec = write_dated_spec(folder)
    paths = write_year(folder, "new", 2025, claims=150_000)
    table = pyarrow.csv.read_csv(paths[0])
    for name in ("name", "street", "town"):
        table = table.append_column(name, table["policy"].cast("string"))
    pyarrow.csv.write_csv(table, paths[0])
    with (
        Commands(folder) as pricing,
        closing(open_database(Settings(f"sqlite:///{folder}/pricing.db"))) as database,
    ):
        pricing.set(token=team.add_team(database)["analyst"])
        team.published_run(database, spec)
        files = ("--policies", paths[0], "--claims", paths[1], "--as-of", "2026-01-01")
        ours, theirs = medians(
            3,
            monitoring=lambda: pricing("monitor", "motor@1", *files),
            quoting=lambda: pricing("quote", "motor", paths[0], "-o", "quotes.csv"),
        ).values()
    heading()
    within(f"Monitoring {len(table):,} rows", ours, "quoting them", theirs, 3)


def one_insurer(seed: int) -> list[bool]:
    """Half of them fit plain factors, and half penalised ones."""
    tariff = priced(*year_of(2024, seed), model=SMOOTH if seed % 2 else None)

    def looks(days: list[date], **changes: float) -> list[dict]:
        policies, claims = year_of(2025, seed, **changes)
        return [tariff.monitor(policies, booked_by(claims, day), as_of=day) for day in days]

    [risen] = looks(LOOKS[-1:], rise=1.12)
    return [
        any(found["verdict"] in ALARMS for found in looks(LOOKS)),
        risen["factor"] is not None and risen["factor"] > 1,
        *(("zone", "a") in flagged(looks(LOOKS[-1:], zone_a=off)[0]) for off in (1.5, 0.5)),
    ]


def error_rates(years: int = YEARS) -> None:
    with ProcessPoolExecutor(2) as pool:
        rates = np.mean(list(pool.map(one_insurer, range(years), chunksize=10)), axis=0)
    questions = (
        "A false alarm in twelve monthly looks",
        "A rise of 12% in the frequency is found",
        "A level of 300 claims that is 50% too cheap is named",
        "The same, with half the claims expected",
    )
    print(f"Monitoring, over {years} simulated insurers")
    for question, rate in zip(questions, rates, strict=True):
        print(f"  {question}: {rate:.1%} ± {np.sqrt(rate * (1 - rate) / years):.1%}")


if __name__ == "__main__":
    error_rates(*map(int, sys.argv[1:]))
