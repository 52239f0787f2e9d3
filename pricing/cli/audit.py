"""The `audit` command."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import Json, Limit
from pricing.cli.terminal import report
from pricing.errors import InputError, PricingError
from pricing.notices import counted
from pricing.reporting.listings import records as record_listings

if TYPE_CHECKING:
    from pricing.governance.audit.entries import Selection

app = typer.Typer()

Day = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD in UTC; the day counts.")]


@app.command()
def audit(
    verify: Annotated[bool, typer.Option("--verify", help="Check the chain of hashes.")] = False,
    expect: Annotated[
        str | None, typer.Option(metavar="HASH", help="Verify, and require this earlier head hash.")
    ] = None,
    subject: Annotated[str | None, typer.Option(help="Only this one's, such as motor@2.")] = None,
    actor: Annotated[str | None, typer.Option(help="Only this user's.")] = None,
    action: Annotated[str | None, typer.Option(help="Only these, such as publish.")] = None,
    since: Day = None,
    until: Day = None,
    quotes: Annotated[bool, typer.Option("--quotes", help="Also the batches of quotes.")] = False,
    limit: Limit = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Export them as csv, xlsx or Parquet.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the audit trail, newest first; or export it, or check it."""
    from pricing.governance.audit.entries import Selection, list_entries

    selection = Selection(subject, actor, action, since, until, quotes)
    if verify or expect is not None:
        if output or selection != Selection():
            raise InputError("the whole trail is checked, so --verify takes no filter and no -o")
        _verify(expect, as_json)
    elif output:
        if limit:
            raise InputError("an export takes no --limit; choose its entries with --since")
        _export(selection, output, as_json)
    else:
        with connect()[0].reading() as session:
            entries = list_entries(session, limit=limit, **asdict(selection))
        report(entries, as_json, lambda: [record_listings.audit_entries(entries)])


def _verify(expect: str | None, as_json: bool) -> None:
    from pricing.governance.audit.checking import verify_trail

    with connect()[0].reading() as session:
        found = verify_trail(session, expect)
    quotes = f", with {counted(found.quotes, 'kept quote')}" if found.quotes else ""
    whole = [f"All {found.entries:,} entries verify{quotes}.", f"Head hash: {found.head}"]
    report(found, as_json, lambda: found.problems or whole)
    if not found.verified:
        lost = found.outcome == "incomplete"
        raise PricingError(
            f"the audit trail {'lacks the expected entry' if lost else 'was altered'}"
        )


def _export(selection: "Selection", output: Path, as_json: bool) -> None:
    from pricing.governance.audit.entries import export_entries
    from pricing.reporting.table_files import table_writer

    write, database = table_writer(str(output)), connect()[0]
    with database.reading() as session:
        table = export_entries(session, selection)
    with replacing(output, database.engine.url.database) as file:
        write(table, file)
    wrote = f"Wrote {counted(table.num_rows, 'entry', 'entries')} to {output}."
    report({"file": str(output), "rows": table.num_rows}, as_json, lambda: [wrote])
