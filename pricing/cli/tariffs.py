"""Commands that publish tariffs, and correct that."""

from typing import Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.options import Acknowledge, Json, On, Run
from pricing.cli.terminal import report, warn_of, warn_of_serious
from pricing.reporting.listings import records as record_listings

app = typer.Typer()


Name = Annotated[str, typer.Argument(help="The tariff's name.")]
Effective = Annotated[str, typer.Option(metavar="DATE", help="Its first day, as YYYY-MM-DD.")]


@app.command()
def publish(
    reference: Run,
    effective: Effective,
    replace: Annotated[
        bool, typer.Option("--replace", help="Supersede that day's publication.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="Why it is replaced.")] = None,
    acknowledge: Acknowledge = None,
    as_json: Json = False,
) -> None:
    """Put an approved run in force from a date."""
    from pricing.governance.dates import parse_date
    from pricing.governance.review import publication

    found = publication.publish(
        *connect(),
        reference,
        parse_date(effective),
        replace,
        reason,
        acknowledged=acknowledge or (),
    )
    sentence = f"{found.label} ({found.method}) is in force from {found.effective}"
    until = f" until it is replaced on {found.replaced_on}" if found.replaced_on else ""
    replaced = [f"It replaces {found.replaces.label}."] if found.replaces else []
    report(found, as_json, lambda: [f"{sentence}{until}.", *replaced])
    warn_of_serious(found.serious_warnings, found.unacknowledged)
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
    from pricing.governance.monitoring.history import latest_of_each, with_monitoring
    from pricing.governance.review.tariffs import tariff_history
    from pricing.reporting.monitoring.listings import monitorings

    day, moment = parse_date(on) if on else None, parse_moment(known_at) if known_at else None
    with connect()[0].reading() as session:
        found = with_monitoring(session, tariff_history(session, name, day, known_at=moment))
    looks = monitorings(latest_of_each(found), "Latest monitoring of each")
    report(
        found,
        as_json,
        lambda: [record_listings.tariffs(found) if found else "There is none.", looks],
    )
