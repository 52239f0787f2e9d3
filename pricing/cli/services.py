"""Commands that run and check the services. They act as nobody, so they need no token."""

from dataclasses import replace
from typing import Annotated

import typer

from pricing.cli.options import Json
from pricing.cli.terminal import report, warn_of
from pricing.errors import PricingError
from pricing.logs import configure_logging
from pricing.reporting.listings.listing import Listing
from pricing.settings import Settings
from pricing.shipped import service

app, db = typer.Typer(), typer.Typer(no_args_is_help=True, help="Look after the database.")
app.add_typer(db, name="db")


@app.command()
def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes; one a core by default.")
    ] = None,
) -> None:
    """Execute jobs from the broker until stopped."""
    from pricing.cores import usable_cores
    from pricing.dispatch.broker import Broker
    from pricing.store.schema import open_database

    settings = Settings.from_environment()
    Broker(settings.broker_url).require_admission()
    configure_logging(service=True)
    service("worker").run_worker(open_database(settings), concurrency or usable_cores())


@app.command()
def scheduler(
    once: Annotated[bool, typer.Option("--once", help="Fire what is due and exit.")] = False,
    as_json: Json = False,
) -> None:
    """Fire the schedules until stopped."""
    from pricing.dispatch.rounds import scheduler_round
    from pricing.governance.monitoring.history import list_monitorings
    from pricing.reporting.monitoring.listings import monitorings
    from pricing.store.run_headers import header_of
    from pricing.store.runs import find_run
    from pricing.store.schema import open_database
    from pricing.store.services import announce_round
    from pricing.store.warnings import serious_notices

    database = open_database(Settings.from_environment())
    if not once:
        configure_logging(service=True)
        service("scheduler").run_scheduler(database)
        return
    announce_round(database)
    with database.reading() as session:
        last = max((x.monitoring for x in list_monitorings(session, limit=1)), default=0)
    fired = scheduler_round(database)
    with database.reading() as session:
        looks = [x for x in list_monitorings(session, limit=100) if x.monitoring > last]
        found = [header_of(find_run(session, run_id)) for run_id in fired]
        doubts = [(run, x) for run in found for x in serious_notices(session, run.run)]
    report(
        found,
        as_json,
        lambda: [f"{run.label}: {run.status}" for run in found] + [monitorings(looks)],
    )
    warn_of(replace(x, message=f"{run.label}: {x.message}") for run, x in doubts)
    if failed := [run for run in found if run.status == "failed"]:
        raise PricingError(f"{failed[0].label} failed: {failed[0].error}")
    for look in (look for look in looks if look.error):
        raise PricingError(f"monitoring {look.tariff} failed: {look.error}")


@app.command()
def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Serve the pages and the JSON API."""
    from pricing.store.schema import open_database
    from pricing.web.server import run_server

    configure_logging(service=True)
    run_server(open_database(Settings.from_environment()), host, port)


@app.command()
def doctor(
    only: Annotated[
        str | None, typer.Option(help="One check, counting only this machine's services.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the database, schema, broker, workers and scheduler."""
    from pricing.dispatch.doctor import diagnose

    checks = diagnose(Settings.from_environment(), only)
    failed = [name for name, check in checks.items() if not check["ok"]]
    rows = [[name, "ok" if c["ok"] else "FAILED", c["detail"]] for name, c in checks.items()]
    report({"ok": not failed, "checks": checks}, as_json, lambda: [Listing("", [], rows, labels=3)])
    if failed:
        raise PricingError(f"failed: {', '.join(failed)}")


@db.command()
def upgrade(as_json: Json = False) -> None:
    """Bring the schema up to date."""
    from pricing.governance.dates import calendar_of
    from pricing.store import schema
    from pricing.store.database import Database

    database = Database(Settings.from_environment())
    before, after = schema.upgrade(database), schema.revisions()[-1]
    with database.reading() as session:
        zone = calendar_of(session).zone
    days = f"Tariffs take effect at midnight in {zone}; `pricing policy --timezone` changes that."
    sentence = f"The schema {'is already' if before == after else 'is now'} at revision {after}."
    report(
        {"before": before, "revision": after, "timezone": zone}, as_json, lambda: [sentence, days]
    )
