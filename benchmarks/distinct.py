"""A class for nearly every policy: 20 factors, through the command on SQLite, with five folds."""

import json

import numpy as np
import pandas as pd

from benchmarks.timing import heading, timed, watching_memory, within
from tests.support.commands import Commands

_NUMBERS, _LEVELS = 8, (2, 2, 2, 3, 3, 4, 5, 6, 8, 12, 30, 100)


def measure(folder):
    small, large = (_run(folder / str(size), size) for size in (100_000, 1_000_000))
    print()
    heading()
    within("A million distinct policies", large, "100,000", small, 12)


def _book(size):
    random, columns, log_rate = np.random.default_rng(0), {}, np.full(size, -2.2)
    for at in range(_NUMBERS):
        columns[f"number_{at}"] = values = random.integers(18, 90, size)
        log_rate += 0.3 * np.sin(values / (8 + 3 * at)) / (1 + at)
    for at, levels in enumerate(_LEVELS):
        codes = random.integers(levels, size=size)
        columns[f"factor_{at}"] = np.array([f"L{code}" for code in range(levels)])[codes]
        log_rate += 0.1 * np.cos(codes * (1 + at))
    exposure = random.integers(30, 366, size) / 365
    count = random.poisson(exposure * np.exp(log_rate))
    amount = random.gamma(0.8 * count, 1500).round(2)
    return pd.DataFrame(columns), {"exposure": exposure.round(4), "count": count, "amount": amount}


def _run(folder, size):
    folder.mkdir()
    factors, outcomes = _book(size)
    factors.assign(**outcomes).to_csv(folder / "policies.csv", index=False)
    (folder / "spec.toml").write_text(
        f"""name = "distinct"
[data]
policies = "policies.csv"
exposure = "exposure"
amount = "amount"
count = "count"
[model]
factors = {json.dumps(list(factors))}
smooth = {json.dumps(list(factors)[:_NUMBERS])}
credibility = true
interactions = "auto"
[pricing]
methods = ["evpp", "tsper", "blend"]
[table]
"""
    )
    with Commands(folder) as pricing, watching_memory() as peaks:
        seconds, run = timed(lambda: pricing.json("run", "spec.toml"))
    assert all(method["status"] == "ok" for method in run["methods"].values())
    assert abs(run["calibration"]["ratio"] - 1) < 0.01
    largest = peaks["process"] / 1000
    print(f"{size:,} policies: {seconds:.0f} s; largest process {largest:.1f} GB (target: 3)")
    return seconds
