"""Whole processes, each on a new SQLite database."""

import subprocess
import sys
import uuid

import pandas as pd

from benchmarks import SHARED
from benchmarks.timing import heading, medians, plain_bootstrap, watching_memory, within
from tests.support.commands import Commands


def measure(folder):
    pricing, data = Commands(folder), SHARED / "data" / "datacar.csv"
    amounts = pd.read_csv(data).claimcst0.to_numpy()

    def run(name, old="", new=""):
        spec, text = (
            folder / f"{uuid.uuid4()}.toml",
            (SHARED / "specs" / f"{name}.toml").read_text(),
        )
        spec.write_text(
            text.replace("../data/datacar.csv", data.resolve().as_posix()).replace(old, new)
        )
        return lambda: pricing("run", spec, database_url=f"sqlite:///{uuid.uuid4()}.db")

    found = medians(
        5,
        plain=lambda: plain_bootstrap(amounts),
        six=run("datacar"),
        folds=run("datacar", "folds = 0", "folds = 5"),
        fourteen=run("datacar", "[compare]", '[pricing]\nmethods = "all"\n[compare]'),
        wide=run("datacar-wide"),
    )
    heading()
    within("`datacar.toml`", found["six"], "plain NumPy bootstrap", found["plain"], 0.8)
    within("With five folds", found["folds"], "`datacar.toml`", found["six"], 2)
    within("With all 14 methods", found["fourteen"], "`datacar.toml`", found["six"], 2)
    within("`datacar-wide.toml`", found["wide"], "`datacar.toml`", found["six"], 4)

    pricing("run", SHARED / "specs" / "datacar.toml")
    found = medians(
        11,
        imports=lambda: subprocess.run(
            [sys.executable, "-c", "import pandas, sqlalchemy"], check=True
        ),
        help=lambda: pricing("--help"),
        runs=lambda: pricing("runs"),
    )
    within(
        "`pricing --help`", found["help"], "importing pandas and SQLAlchemy", found["imports"], 0.6
    )
    within("`pricing runs`", found["runs"], "the same", found["imports"], 1.0)
    with watching_memory() as peaks:
        run("datacar")()
    print(f"\n`datacar.toml` peaks at {peaks['together']:.0f} MB in all (target: 500).")
