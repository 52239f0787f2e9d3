"""Commands that publish tariffs and quote from them."""

import dataclasses
from typing import Annotated

import typer

from pricing.cli import options
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json, Output, Run
from pricing.cli.terminal import report, warn_of
from pricing.notices import counted
from pricing.records import fields_of
from pricing.reporting.listings import records as record_listings

app = typer.Typer()


Name = Annotated[str, typer.Argument(help="The tariff's name.")]
Effective = Annotated[str, typer.Option(metavar="DATE", help="Its first day, as YYYY-MM-DD.")]
On = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD.")]


@app.command()
def publish(
    reference: Run,
    effective: Effective,
    replace: Annotated[
        bool, typer.Option("--replace", help="Supersede that day's publication.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="Why it is replaced.")] = None,
    as_json: Json = False,
) -> None:
    """Put an approved run in force from a date."""
    from pricing.governance.dates import parse_date
    from pricing.governance.review import publication

    found = publication.publish(*connect(), reference, parse_date(effective), replace, reason)
    sentence = f"{found.label} ({found.method}) is in force from {found.effective}"
    until = f" until it is replaced on {found.replaced_on}" if found.replaced_on else ""
    replaced = [f"It replaces {found.replaces.label}."] if found.replaces else []
    report(found, as_json, lambda: [f"{sentence}{until}.", *replaced])
    warn_of(found.warnings)


@app.command()
def unpublish(
    name: Name,
    effective: Effective,
    reason: Annotated[str, typer.Option(help="Why.")],
    as_json: Json = False,
) -> None:
    """Cancel a publication that is not yet in force."""
    from pricing.governance.dates import parse_date
    from pricing.governance.review import publication

    found = publication.unpublish(*connect(), name, parse_date(effective), reason)
    sentence = f"{found.label} will not take effect on {found.effective}."
    report(found, as_json, lambda: [sentence])


@app.command()
def tariffs(
    name: Annotated[str | None, typer.Argument(help="Only this name's.")] = None,
    on: On = None,
    known_at: Annotated[
        str | None,
        typer.Option(metavar="MOMENT", help="As things stood then: YYYY-MM-DDTHH:MM:SS, in UTC."),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the publications, or with --on those in force on a date."""
    from pricing.governance.dates import parse_date, parse_moment
    from pricing.governance.review.tariffs import tariff_history

    day, moment = parse_date(on) if on else None, parse_moment(known_at) if known_at else None
    with connect()[0].reading() as session:
        found = tariff_history(session, name, day, known_at=moment)
    report(found, as_json, lambda: [record_listings.tariffs(found) if found else "There is none."])


@app.command()
def quote(
    name: Name,
    file: DataFile,
    output: Output,
    on: On = None,
    steps: Annotated[bool, typer.Option("--steps", help="Add the steps to each premium.")] = False,
    decimal: options.Decimal = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
    as_json: Json = False,
) -> None:
    """Price new policies from the tariff in force today, or on a date."""
    from pricing.governance.dates import parse_date, today
    from pricing.governance.quoting import quotes
    from pricing.reporting.exports import quote_export
    from pricing.reporting.table_files import table_writer

    database, actor = connect()
    write, day = table_writer(str(output)), parse_date(on) if on else today()
    form = options.file_format(decimal, delimiter, encoding, sheet, missing)
    with options.naming_flags(), replacing(output, file) as written:
        quotation = quotes.quote(database, actor, name, day, file, form)
        write(quote_export(quotation, steps), written)
    warnings = [
        dataclasses.replace(x, message=options.in_flags(x.message))
        for x in quotation.summary.warnings
    ]
    found = dataclasses.replace(quotation.summary, warnings=warnings)
    tariff = f"{found.tariff.label} ({found.tariff.method})"
    wrote = f"Wrote {counted(found.policies, 'quote')} from {tariff} to {output}."
    document = {"id": quotation.id, **fields_of(found), "file": str(output)}
    report(document, as_json, lambda: [wrote, f"They are on record as quote {quotation.id}."])
    warn_of(found.warnings)


@app.command()
def quoted(
    quote_id: Annotated[int, typer.Argument(metavar="ID", help="The quote's id.")],
    as_json: Json = False,
) -> None:
    """Show a quote that was given, with its inputs and its tariff."""
    from pricing.governance.quoting.kept_quotes import find_quote

    with connect()[0].reading() as session:
        found = find_quote(session, quote_id)
    report(found, as_json, lambda: record_listings.kept_quote(found))
