"""Five covers in one run against five runs of one cover each, through the command on SQLite."""

import os

import pyarrow.csv

from benchmarks.timing import heading, timed, within
from pricing.portfolio.simulation import simulate_covers
from tests.support.commands import Commands

_POLICIES = 200_000
_COVERS = ("liability", "damage", "glass", "theft", "fire")
_SPEC = """name = "{name}"
[data]
policies = "policies.csv"
claims = "claims.csv"
key = "policy"
amount = "paid"
{selection}
[model]
factors = ["driver_age", "vehicle", "region"]
frequency = "poisson"
[pricing]
methods = ["evpp", "tsper", "blend"]
[table]
[commercial]
fee = 15
"""


def measure(folder):
    for name, table in zip(("policies", "claims"), simulate_covers(_POLICIES, 1, 5), strict=True):
        pyarrow.csv.write_csv(table, folder / f"{name}.csv")
    whole = _SPEC.format(name="whole", selection="")
    for name in _COVERS:
        claims, held = f'claims_where = {{ cover = "{name}" }}', name != "liability"
        selection = claims + f'\nwhere = {{ has_{name} = "yes" }}' * held
        (folder / f"{name}.toml").write_text(_SPEC.format(name=name, selection=selection))
        whole += f"[covers.{name}]\ndata = {{ {claims} }}\n" + f'held = "has_{name}"\n' * held
    (folder / "whole.toml").write_text(whole)
    with Commands(folder) as pricing:
        pricing("db", "upgrade")
        *together, [run] = _times(pricing, ["whole"])
        *apart, runs = _times(pricing, _COVERS)
    assert [x["portfolio"] for x in run["covers"].values()] == [x["portfolio"] for x in runs]
    heading()
    for clock, ours, theirs in zip(("elapsed", "processor time"), together, apart, strict=True):
        within(f"Five covers of {_POLICIES:,} policies, {clock}", ours, "five runs", theirs, 1)


def _times(pricing, names):
    """The elapsed seconds, those of the processors, and the runs."""
    before = os.times()
    seconds, runs = timed(lambda: [pricing.json("run", f"{name}.toml") for name in names])
    return seconds, sum(os.times()[2:4]) - sum(before[2:4]), runs
