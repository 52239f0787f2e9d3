"""The `schedule` commands."""

from datetime import datetime
from typing import Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.monitoring import ExtractClaims, ExtractPolicies, Tariff
from pricing.cli.options import Json, SpecFile
from pricing.cli.terminal import report, say, warn_of
from pricing.reporting.listings import records as record_listings

app, schedule = (
    typer.Typer(),
    typer.Typer(no_args_is_help=True, help="Reprice or monitor on a schedule."),
)
app.add_typer(schedule, name="schedule")


Cron = Annotated[str, typer.Option(help='Minute, hour, day, month, weekday: "0 6 1 11 *".')]
Zone = Annotated[str, typer.Option(help="An IANA name, such as Europe/Paris.")]
Start = Annotated[
    datetime | None, typer.Option(help="Fire for due times after this one, not after now.")
]


@schedule.command()
def add(
    spec: SpecFile,
    cron: Cron,
    timezone: Zone = "UTC",
    start: Start = None,
    as_json: Json = False,
) -> None:
    """Run a spec at every due time, reading its data afresh."""
    from pricing.scheduling.schedules import add_schedule
    from pricing.spec.loading import load_spec
    from pricing.zones import zone

    loaded, after = load_spec(spec), start and start.replace(tzinfo=zone(timezone))
    found = add_schedule(*connect(), loaded, cron, timezone, after)
    report(found, as_json, lambda: [record_listings.schedules([found])])
    warn_of(found.warnings)


@schedule.command()
def monitor(
    tariff: Tariff,
    policies: ExtractPolicies,
    cron: Cron,
    claims: ExtractClaims = None,
    timezone: Zone = "UTC",
    start: Start = None,
    as_json: Json = False,
) -> None:
    """Monitor a tariff at every due time, reading the files afresh."""
    from pricing.scheduling.schedules import add_monitoring_schedule
    from pricing.zones import zone

    paths = {"policies": policies} | ({"claims": claims} if claims else {})
    after = start and start.replace(tzinfo=zone(timezone))
    found = add_monitoring_schedule(*connect(), tariff, paths, cron, timezone, after)
    report(found, as_json, lambda: [record_listings.schedules([found])])
    warn_of(found.warnings)


@schedule.command("list")
def list_all(as_json: Json = False) -> None:
    """List the schedules."""
    from pricing.scheduling.history import list_schedules

    with connect()[0].reading() as session:
        found = list_schedules(session)
    report(
        found, as_json, lambda: [record_listings.schedules(found) if found else "There are none."]
    )
    warn_of(found[0].warnings if found else [])
    for row in found:
        if row.problem:
            say(f"Warning: schedule {row.schedule} will not run: {row.problem}.")


@schedule.command()
def remove(
    reference: Annotated[str, typer.Argument(metavar="SCHEDULE", help="Its id or name.")],
    as_json: Json = False,
) -> None:
    """Stop a schedule. Its runs stay."""
    from pricing.scheduling.schedules import remove_schedule

    found = remove_schedule(*connect(), reference)
    report(found, as_json, lambda: [f"Schedule {found.schedule} is removed."])
