"""Commands that examine a finished run."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import Json, Output, Run
from pricing.cli.terminal import report, warn_of
from pricing.errors import InputError, PricingError
from pricing.records import Document
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing

if TYPE_CHECKING:
    from pricing.governance.access.roles import Actor
    from pricing.store.database import Database

app = typer.Typer()


@app.command()
def diff(
    old: Annotated[str, typer.Argument(metavar="RUN", help="The earlier run.")],
    new: Annotated[str, typer.Argument(metavar="RUN", help="The later run.")],
    method: Annotated[str | None, typer.Option(help="The later run's method.")] = None,
    against: Annotated[
        str | None, typer.Option(help="The earlier run's method, or current.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what changed between two runs, and the impact on policies."""
    from pricing.runs.comparing.difference import difference
    from pricing.store.runs import find_succeeded_run

    with connect()[0].reading() as session:
        before, after = (find_succeeded_run(session, reference) for reference in (old, new))
        found = difference(session, before, after, method, against)
    report(found, as_json, lambda: _difference_listings(found))


def _difference_listings(found: Document) -> Iterator[Listing]:
    yield from change_listings.difference_listings(found)
    yield change_listings.impact_overview(found["impact"])
    yield from change_listings.impact_details(next(iter(found["impact"].values())))


@app.command("report")
def write_report(
    reference: Run,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default run-ID-report.html.")
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="By default the one submitted, else table, else the best.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write the committee paper on one method of a run, as one HTML file."""
    from pricing.reporting.report import load_paper, report_page

    database = connect()[0]
    paper = load_paper(database, reference, method)
    output = output or Path(f"run-{paper.run['run']}-report.html")
    with replacing(output, *_inputs(database, paper.run["spec"])) as file:
        file.write(report_page(paper).encode())
    found = {"run": paper.run["run"], "method": paper.method, "file": str(output)}
    report(found, as_json, lambda: [f"Wrote {output}, on the method {paper.method}."])


@app.command("table")
def rating_table(
    reference: Run,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="An .xlsx, .csv, .json or .sql file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show a run's rating table, or write it as a workbook, a list or a query."""
    from pricing.reporting.rate_card.files import card_writer
    from pricing.reporting.rate_card.listings import card_listings
    from pricing.reporting.report import load_rate_card

    write, database = output and card_writer(str(output)), connect()[0]
    card = load_rate_card(database, reference)
    if output and write:
        with replacing(output, *_inputs(database, card.spec.stored())) as file:
            write(card, file)
    wrote = [f"Wrote the rating table of {card.label} to {output}."]
    report(card.document(), as_json, lambda: wrote if output else card_listings(card))
    warn_of(card.warnings)


@app.command()
def export(
    reference: Run,
    output: Output,
    policies: Annotated[bool, typer.Option("--policies", help="One row a policy.")] = False,
    as_json: Json = False,
) -> None:
    """Write a run's premiums as csv, xlsx or Parquet."""
    found = write_export(*connect(), reference, output, policies)
    report(found, as_json, lambda: [f"Wrote {found['rows']:,} rows to {output}."])


def write_export(
    database: "Database", actor: "Actor", reference: str | int, output: Path, policies: bool
) -> Document:
    """An export of policies is on record before its file appears."""
    from pricing.governance.audit.trail import record_export
    from pricing.reporting.exports import class_export, policy_export
    from pricing.reporting.table_files import table_writer
    from pricing.store.runs import find_succeeded_run

    write = table_writer(str(output))
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        table = (policy_export if policies else class_export)(session, run)
    with replacing(output, *_inputs(database, run.spec)) as file:
        write(table, file)
        if policies:
            record_export(database, actor, run.label, table.num_rows)
    return {"run": run.id, "file": str(output), "rows": table.num_rows}


def _inputs(database: "Database", spec: Document) -> list[str]:
    sources = (database.engine.url.database, *map(spec["data"].get, ("policies", "claims")))
    return [source for source in sources if isinstance(source, str)]


@app.command()
def sensitivity(reference: Run, as_json: Json = False) -> None:
    """Show the total, parameters and premiums at levels from 75% to 99.5%."""
    from pricing.ratemaking.sensitivity import sensitivity as at_levels
    from pricing.store.results import load_result
    from pricing.store.runs import find_succeeded_run

    with connect()[0].reading() as session:
        run = find_succeeded_run(session, reference)
        result = load_result(session, run)
    if not (levels := at_levels(result)):
        raise InputError(
            f"{run.label} has a {result.spec.total.method} total, with no distribution"
        )
    classes = [] if result.covers else result.figures.classes.labels()
    found: Document = {"run": run.id, "classes": classes, "levels": levels}
    listings = [run_listings.sensitivity(levels)]
    for name, cover in result.covers.items():
        own: Document = {
            "classes": cover.figures.classes.labels(),
            "levels": at_levels(cover),
        }
        found.setdefault("covers", {})[name] = own
        listings.append(replace(run_listings.sensitivity(own["levels"]), title=f"Cover {name}"))
    report(found, as_json, lambda: listings)


@app.command()
def verify(reference: Run, as_json: Json = False) -> None:
    """Compute a run again from its stored data, and compare."""
    from pricing.runs.verifying.verification import verify_run

    found = verify_run(connect()[0], reference)
    label = found.label
    scope = [f"Checked: {x}" for x in found.checked]
    scope += [f"Not checked: {x}" for x in found.not_checked]
    report(found, as_json, lambda: [*(found.differences or [f"{label} is reproduced."]), *scope])
    if not found.verified:
        raise PricingError(f"{label} is not reproduced; differences: {found.difference_count:,}")
