"""Results on standard output, and everything else on standard error."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pricing.notices import Notice
from pricing.records import as_document
from pricing.reporting.listings.listing import Listing
from pricing.reporting.listings.warnings import arrange
from pricing.urls import hide_passwords

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PIPE_WIDTH = 100


def inert(text: str) -> str:
    """A user's text, unable to move the cursor or recolour the terminal."""
    return _CONTROL.sub(" ", text)


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    print(hide_passwords(inert(message)), file=sys.stderr)


def warn_of(warnings: Iterable[Notice | Mapping[str, Any]], method: str | None = None) -> None:
    """Show stored warnings, the serious ones first; with a `method`, not those of others."""
    found = arrange(map(as_document, warnings), method)
    colour = sys.stderr.isatty() and "NO_COLOR" not in os.environ
    mark = "\x1b[1;31mSERIOUS\x1b[0m" if colour else "SERIOUS"
    for warning in found.serious:
        print(mark, end=" ", file=sys.stderr)
        say(f"Warning ({warning['code']}): {warning['message']}")
    for warning in found.routine:
        say(f"Warning ({warning['code']}): {warning['message']}")
    if found.left_out:
        say(f"{found.left_out} `pricing show --full` has them.")


def warn_of_serious(warnings: Iterable[Notice], unacknowledged: list[str] | None) -> None:
    """Show a run's serious warnings to whoever has just approved or published it."""
    warn_of(warnings)
    if unacknowledged:
        say(f"On record as not acknowledged: {', '.join(unacknowledged)}.")


def report(document: Any, as_json: bool, shown: Callable[[], Iterable[Listing | str]]) -> None:
    """Print the JSON document, or else the tables and sentences that `shown` makes of it."""
    if as_json:
        print(json.dumps(document, allow_nan=False, default=as_document))
        return
    for number, part in enumerate(shown()):
        if isinstance(part, str):
            print(inert(part))
        elif part.rows or part.note:
            print(end="\n" if number else "")
            _print_listing(part)
    sys.stdout.flush()


def _print_listing(listing: Listing) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False, width=None if sys.stdout.isatty() else _PIPE_WIDTH)
    ruled = box.SIMPLE_HEAD if listing.headings else None
    table = Table(
        box=ruled,
        show_header=bool(ruled),
        show_edge=False,
        pad_edge=False,
        collapse_padding=bool(ruled),
    )
    needed = 0
    for at, cells in enumerate(zip(*listing.rows, strict=True)):
        heading, longest = listing.headings[at] if ruled else "", max(map(len, cells))
        prose = at < listing.labels and longest > 30
        least = 20 if prose else max([longest, *map(len, heading.split())])
        needed += least + 2
        justify: Any = "left" if at < listing.labels else "right"
        table.add_column(Text(inert(heading)), justify=justify, overflow="fold", min_width=least)
    for at, row in enumerate(listing.rows):
        table.add_row(
            *(Text(inert(cell)) for cell in row), style="bold" if at in listing.marked else ""
        )
    if listing.title:
        console.print(Text(inert(listing.title), "bold"))
    if listing.rows:
        # A figure is never cut or folded: a table that is too wide runs over instead.
        console.width = max(console.width, needed)
        with console.capture() as drawn:
            console.print(table, crop=False)
        print("\n".join(line.rstrip() for line in drawn.get().splitlines()), flush=True)
    if listing.note:
        console.print(Text(inert(listing.note), "dim"))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[dict[str, int]], None]]:
    """A function to call with a run's job counts. It draws only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    # Refreshing by itself would take a thread, which rules out the quick fork.
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task(inert(label))
        yield lambda jobs: bar.update(
            task, completed=jobs["succeeded"], total=jobs["total"], refresh=True
        )
