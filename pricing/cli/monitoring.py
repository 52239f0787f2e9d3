"""Commands that set a tariff beside later claims."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import (
    Decimal,
    Delimiter,
    Encoding,
    Json,
    Limit,
    Sheet,
    file_format,
    naming_flags,
)
from pricing.cli.terminal import report, say, warn_of
from pricing.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from pricing.monitoring.results import Monitoring

app = typer.Typer()

Tariff = Annotated[
    str,
    typer.Argument(
        metavar="TARIFF",
        help="A run, for every row; or a name, for the tariff in force at each row's start.",
    ),
]
ExtractPolicies = Annotated[Path, typer.Option(metavar="FILE", help="The later policies.")]
ExtractClaims = Annotated[Path | None, typer.Option(metavar="FILE", help="Their claims.")]
Report = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="The report as .html or .json, or its levels as a table."),
]


@app.command()
def monitor(
    tariff: Tariff,
    policies: ExtractPolicies,
    claims: ExtractClaims = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day of the extract, as YYYY-MM-DD.")
    ] = None,
    output: Report = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Set later claims beside what a tariff expected."""
    from pricing.governance.dates import parse_date
    from pricing.governance.monitoring.looking import monitor_tariff
    from pricing.monitoring.extract import ExtractFiles
    from pricing.runs.webhook import deliver_notifications

    day, options = (
        parse_date(as_of) if as_of else None,
        file_format(decimal, delimiter, encoding, sheet),
    )
    database, actor = connect()
    files = ExtractFiles(policies, claims, day, options)
    with naming_flags():
        _show(
            lambda: monitor_tariff(database, actor, tariff, files),
            as_json,
            output,
            policies,
            claims,
        )
    deliver_notifications(database)


@app.command()
def monitorings(
    tariff: Annotated[str | None, typer.Argument(help="Only this name's, or this run's.")] = None,
    show: Annotated[int | None, typer.Option(metavar="ID", help="Show this one in full.")] = None,
    output: Report = None,
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """List what monitoring has found, newest first."""
    from pricing.governance.monitoring.history import find_monitoring, list_monitorings
    from pricing.reporting.monitoring import listings

    if output and show is None:
        raise InputError("--output writes one monitoring's report; give its id with --show")
    with connect()[0].reading() as session:
        if show is not None:
            _show(lambda: find_monitoring(session, show), as_json, output)
            return
        found = list_monitorings(session, tariff, limit)
    report(found, as_json, lambda: [listings.monitorings(found) if found else "There is none."])


def _show(
    find: "Callable[[], Monitoring]", as_json: bool, output: Path | None, *inputs: Path | None
) -> None:
    """A file that cannot be written is found out before anything is stored."""
    from pricing.reporting.monitoring import listings

    if output:
        from pricing.reporting.monitoring.report import report_writer

        write = report_writer(str(output))
        with replacing(output, *inputs) as file:
            write(found := find(), file)
    else:
        found = find()
    report(found, as_json, lambda: listings.in_terminal(found))
    warn_of(found.warnings)
    if output:
        say(f"Wrote {output}.")
