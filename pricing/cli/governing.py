"""Commands for review, publication, quotes and the audit trail."""

from typing import Annotated, Any

import typer

from pricing.cli import options
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json, Limit, Output, Run
from pricing.cli.terminal import report, warn_of
from pricing.errors import PricingError
from pricing.reporting import record_listings

app = typer.Typer()

On = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD.")]


def _report_review(found: dict[str, Any], as_json: bool) -> None:
    report(found, as_json, lambda: ["{name}@{version} is {state}, with {method}.".format(**found)])


@app.command()
def submit(
    reference: Run,
    method: Annotated[str, typer.Option(help="The method whose premiums are to be charged.")],
    as_json: Json = False,
) -> None:
    """Put a run up for review."""
    from pricing.governance import review

    _report_review(review.submit(*connect(), reference, method), as_json)


@app.command()
def approve(reference: Run, as_json: Json = False) -> None:
    """Approve a run that someone else made and submitted."""
    from pricing.governance import review

    _report_review(review.approve(*connect(), reference), as_json)


@app.command()
def reject(
    reference: Run, reason: Annotated[str, typer.Option(help="Why.")], as_json: Json = False
) -> None:
    """Turn a submitted run down."""
    from pricing.governance import review

    _report_review(review.reject(*connect(), reference, reason), as_json)


@app.command()
def comment(reference: Run, text: str, as_json: Json = False) -> None:
    """Add a remark to a run."""
    from pricing.governance import review

    report(review.comment(*connect(), reference, text), as_json, lambda: ["The comment is added."])


@app.command()
def reviews(as_json: Json = False) -> None:
    """List the runs that wait for a decision."""
    from pricing.governance.review import list_submissions

    with connect()[0].reading() as session:
        found = list_submissions(session, undecided=True)
    report(found, as_json, lambda: [record_listings.submissions(found) if found else "None waits."])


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


@app.command()
def audit(
    verify: Annotated[bool, typer.Option("--verify", help="Check the chain of hashes.")] = False,
    expect: Annotated[
        str | None, typer.Option(metavar="HASH", help="Verify, and require this earlier head hash.")
    ] = None,
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """Show the audit trail, newest first, or check it."""
    from pricing.governance.audit import list_entries
    from pricing.governance.audit_check import verify_trail

    with connect()[0].reading() as session:
        if not verify and expect is None:
            entries = list_entries(session, limit=limit)
            report(entries, as_json, lambda: [record_listings.audit_entries(entries)])
            return
        found = verify_trail(session, expect)
    whole = [f"All {found['entries']:,} entries verify.", f"Head hash: {found['head']}"]
    report(found, as_json, lambda: found["problems"] or whole)
    if not found["verified"]:
        raise PricingError("the audit trail was altered")
