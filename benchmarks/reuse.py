"""A change to the table or the commercial terms, beside the run that it changes."""

import itertools
import uuid

from benchmarks import SHARED
from benchmarks.timing import heading, medians, within
from tests.support.commands import Commands


def measure(folder):
    pricing, tries = Commands(folder), itertools.count(1)
    text = (SHARED / "specs" / "belgium-rich.toml").read_text()
    text = text.replace("../data", (SHARED / "data").resolve().as_posix())

    def run(added, *options, fresh=False):
        def once():
            spec = folder / f"{uuid.uuid4()}.toml"
            spec.write_text(f"{text}\n{added}".replace("TRY", str(next(tries))))
            if fresh:
                pricing.set(database_url=f"sqlite:///{spec.with_suffix('.db')}")
            pricing("run", spec, *options)

        return once

    found = medians(
        5,
        first=run("", fresh=True),
        again=run("", "--no-reuse"),
        table=run("selected = { fuel = { diesel = 1.1TRY } }"),
        commercial=run("[commercial]\nminimum = 120\nfee = TRY"),
    )
    heading()
    within("A new selection", found["table"], "`belgium-rich.toml`", found["first"], 0.25)
    within("New commercial terms", found["commercial"], "the same", found["first"], 0.25)
    within("A new selection", found["table"], "the same, already imported", found["again"], None)
