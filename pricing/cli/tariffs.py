"""Commands that publish tariffs and quote from them."""

from typing import Annotated, Any

import typer

from pricing.cli import options
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json, Output, Run
from pricing.cli.terminal import report, warn_of
from pricing.reporting import record_listings

app = typer.Typer()


On = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD.")]


@app.command()
def publish(
    reference: Run,
    effective: Annotated[str, typer.Option(metavar="DATE", help="Its first day, as YYYY-MM-DD.")],
    as_json: Json = False,
) -> None:
    """Put an approved run in force from a date."""
    from pricing.governance import publication

    found = publication.publish(*connect(), reference, publication.parse_date(effective))
    sentence = "{name}@{version} ({method}) is in force from {effective}".format(**found)
    until = f" until it is replaced on {found['replaced_on']}" if found["replaced_on"] else ""
    report(found, as_json, lambda: [f"{sentence}{until}."])


@app.command()
def tariffs(
    name: Annotated[str | None, typer.Argument(help="Only this name's.")] = None,
    on: On = None,
    as_json: Json = False,
) -> None:
    """List the publications, or with --on those in force on a date."""
    from pricing.governance.publication import parse_date, tariff_history

    with connect()[0].reading() as session:
        found = tariff_history(session, name, parse_date(on) if on else None)
    report(found, as_json, lambda: [record_listings.tariffs(found) if found else "There is none."])


@app.command()
def quote(
    name: Annotated[str, typer.Argument(help="The tariff's name.")],
    file: DataFile,
    output: Output,
    on: On = None,
    steps: Annotated[bool, typer.Option("--steps", help="Add the steps to each premium.")] = False,
    decimal: options.Decimal = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    as_json: Json = False,
) -> None:
    """Price new policies from the tariff in force today, or on a date."""
    from pricing.governance import quoting
    from pricing.governance.publication import parse_date, today
    from pricing.reporting.exports import quote_export
    from pricing.reporting.table_files import table_writer

    database, actor = connect()
    write, day = table_writer(str(output)), parse_date(on) if on else today()
    form = options.file_format(decimal, delimiter, encoding, sheet)
    with replacing(output, file) as written:
        quotation = quoting.quote(database, actor, name, day, file, form)
        write(quote_export(quotation, steps), written)
    found: dict[str, Any] = quotation.summary | {"file": str(output)}
    tariff = "{name}@{version} ({method})".format(**found["tariff"])
    report(
        found, as_json, lambda: [f"Wrote {found['policies']:,} quotes from {tariff} to {output}."]
    )
    warn_of(found["warnings"])
