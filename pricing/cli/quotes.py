"""Commands that give quotes, find them again and erase from them."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli import options
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json, On, Output
from pricing.cli.terminal import report, say, warn_of
from pricing.errors import InputError
from pricing.governance.access.roles import Action, Actor
from pricing.notices import counted
from pricing.records import fields_of
from pricing.reporting.listings import records as record_listings

if TYPE_CHECKING:
    from pricing.governance.quoting.tracing import QuoteSelection
    from pricing.store.database import Database

app = typer.Typer()


Name = Annotated[str, typer.Argument(help="The tariff's name.")]
Given = Annotated[
    str | None, typer.Option(metavar="DATE", help="The day on which they were given; it counts.")
]

_SHOWN_QUOTES = 50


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

    database, actor = connect(Action.QUOTE)
    write, day = table_writer(str(output)), parse_date(on) if on else today(database)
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
    from pricing.governance.quoting.tracing import find_quote

    database, actor = connect(Action.OWN_AFFAIRS)
    with database.reading() as session:
        found = find_quote(session, actor, quote_id)
    report(found, as_json, lambda: record_listings.kept_quote(found))


@app.command("quotes")
def given_quotes(
    reference: Annotated[
        str | None, typer.Argument(metavar="RUN", help="A run, or a name for all its versions.")
    ] = None,
    since: Given = None,
    until: Given = None,
    limit: options.Limit = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Export them, with a row for each policy.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the quotes that a tariff gave, by any route."""
    from pricing.governance.quoting.tracing import QuoteSelection, list_quotes, unkept_quotes

    (database, actor), selection = (
        connect(Action.OWN_AFFAIRS),
        QuoteSelection(reference, since, until),
    )
    if output and limit:
        raise InputError("an export takes no --limit; choose its quotes with --since")
    with database.reading() as session:
        unkept = unkept_quotes(session, actor, selection)
        most = limit or (None if as_json else _SHOWN_QUOTES)
        found = [] if output else list_quotes(session, actor, selection, most and most + 1)
    if output:
        _export(database, actor, selection, output, as_json)
    else:
        listing = record_listings.given_quotes(found[:most])
        report(found[:most], as_json, lambda: [listing if found else "There are none."])
    if not limit and len(found) > len(found[:most]):
        say(f"These are the latest {most}. --json and -o give them all.")
    if unkept:
        say(
            f"Version 0.1.0 also gave {counted(unkept, 'quote')}, and kept only the audit entries: "
            "see `pricing audit --action quote`."
        )


def _export(
    database: "Database", actor: Actor, selection: "QuoteSelection", output: Path, as_json: bool
) -> None:
    from pricing.governance.audit.trail import record_export
    from pricing.reporting.quote_exports import kept_quotes_export
    from pricing.reporting.table_files import table_writer

    write = table_writer(str(output))
    with database.reading() as session:
        table = kept_quotes_export(session, actor, selection)
    with replacing(output, database.engine.url.database) as file:
        write(table, file)
        record_export(database, actor, "quotes", table.num_rows)
    wrote = f"Wrote {counted(table.num_rows, 'row')} to {output}."
    report({"file": str(output), "rows": table.num_rows}, as_json, lambda: [wrote])


@app.command()
def forget(
    quote_id: Annotated[
        int | None, typer.Option("--quote", metavar="ID", help="This quote.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="DATE", help="The quotes given before this day.")
    ] = None,
    upload: Annotated[int | None, typer.Option(metavar="ID", help="This whole upload.")] = None,
    as_json: Json = False,
) -> None:
    """Erase the columns of kept quotes that no premium depended on."""
    from pricing.governance.dates import parse_date
    from pricing.governance.quoting import forgetting

    day = None if before is None else parse_date(before)
    found = forgetting.forget(*connect(), quote_id, day, upload)
    sentences = []
    if quote_id is not None or day:
        sentences.append(f"Erased the unused columns of {counted(found.quotes, 'quote')}.")
    if upload is not None:
        sentences.append(f"Upload {upload} {'is' if found.uploads else 'was already'} erased.")
    report(found, as_json, lambda: sentences)
