"""Commands that start, follow and stop runs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pricing.cli.access import connect
from pricing.cli.options import Json, Limit, Policies, Run, SpecFile
from pricing.cli.terminal import progress_bar, report, say, warn_of
from pricing.errors import PricingError
from pricing.governance.access.roles import Action
from pricing.records import Document
from pricing.reporting.listings import covers as cover_listings
from pricing.reporting.listings import data as data_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing, facts, figure
from pricing.reporting.listings.run_list import run_list
from pricing.reporting.listings.years import year_listings
from pricing.reporting.wording import label_of

if TYPE_CHECKING:
    from pricing.ratemaking.experience.experience import Experience
    from pricing.store.database import Database
    from pricing.store.tables.runs import RunRow

app = typer.Typer()

NoWait = Annotated[bool, typer.Option("--no-wait", help="Queue the run and return.")]
NoReuse = Annotated[
    bool, typer.Option("--no-reuse", help="Do every job, even one that an earlier run has done.")
]

_SHOWN_CLASSES, _SHOWN_METHODS = 24, 6


@app.command("import")
def import_portfolio(spec: SpecFile, policies: Policies = None, as_json: Json = False) -> None:
    """Check and store a spec's portfolio."""
    from pricing.governance import running
    from pricing.spec.loading import load_spec

    loaded = load_spec(spec, policies)
    found = running.import_portfolio(*connect(), loaded)
    title = f"Portfolio {found.portfolio}: {'stored' if found.new else 'already stored'}"
    pairs = [
        (key.capitalize(), figure(getattr(found, key), ",.0f"))
        for key in ("policies", "claimants", "exposure")
    ]
    report(found, as_json, lambda: [facts(title, [*pairs, ("Claims", figure(found.claim_total))])])
    warn_of(found.warnings)


@app.command()
def run(
    spec: SpecFile,
    policies: Policies = None,
    no_wait: NoWait = False,
    no_reuse: NoReuse = False,
    title: Annotated[str | None, typer.Option(help="What this version tries, for lists.")] = None,
    as_json: Json = False,
) -> None:
    """Price a portfolio, as the next version of the spec's name."""
    from pricing.cores import keep_freed_memory
    from pricing.governance.running import start_run
    from pricing.spec.loading import load_spec

    keep_freed_memory()
    loaded = load_spec(spec, policies, title)
    database, actor = connect()
    started, experience = start_run(
        database, actor, loaded, may_open_files=True, reuse=not no_reuse
    )
    _launch(database, started, experience, no_wait, as_json)


@app.command()
def runs(
    name: Annotated[str | None, typer.Option(help="Only this name's versions.")] = None,
    status: Annotated[str | None, typer.Option(help="Only runs with this status.")] = None,
    limit: Limit = None,
    as_json: Json = False,
) -> None:
    """List the runs, newest first."""
    from pricing.governance.review.run_list import list_runs

    with connect()[0].reading() as session:
        found = list_runs(session, name, status, limit)
    report(found, as_json, lambda: [run_list(found) if found else "There are no runs."])


@app.command()
def show(
    reference: Run,
    full: Annotated[
        bool, typer.Option("--full", help="Also every class, model and Gini index.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a run's result."""
    found = show_run(connect()[0], reference, as_json, full)
    if found["error"]:
        say(f"The run failed: {found['error']}")


@app.command()
def wait(
    reference: Run,
    timeout: Annotated[
        float | None, typer.Option(min=0, help="Give workers this many seconds.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Wait for a run to end, and show it. With no broker, a queued run is executed here."""
    from pricing.store.runs import find_run

    database, actor = connect()
    with database.reading() as session:
        found = find_run(session, reference)
    follow(database, found, timeout=timeout, execute=actor.may(Action.RUN))
    require_success(show_run(database, found.id, as_json))


@app.command()
def cancel(reference: Run, as_json: Json = False) -> None:
    """Stop a run, keeping its finished jobs."""
    from pricing.governance.running import cancel_run
    from pricing.store.runs import run_header

    cancelled = cancel_run(*connect(), reference)
    report(run_header(cancelled), as_json, lambda: [f"{cancelled.label} is cancelled."])


@app.command()
def retry(reference: Run, no_wait: NoWait = False, as_json: Json = False) -> None:
    """Resume a failed, cancelled or interrupted run."""
    from pricing.governance.running import retry_run

    database, actor = connect()
    _launch(database, retry_run(database, actor, reference), None, no_wait, as_json)


def _launch(
    database: "Database",
    queued: "RunRow",
    experience: "Experience | None",
    no_wait: bool,
    as_json: bool,
) -> None:
    from pricing.dispatch.sending import send_run

    if not no_wait:
        follow(database, queued, experience)
        require_success(show_run(database, queued.id, as_json))
        return
    send_run(database, queued.id)
    show_run(database, queued.id, as_json)


def follow(
    database: "Database",
    followed: "RunRow",
    experience: "Experience | None" = None,
    timeout: float | None = None,
    execute: bool = True,
) -> None:
    """See a run through to its end, whoever executes it."""
    from pricing.dispatch.sending import execute_here, send_run
    from pricing.runs.waiting import wait_for_run

    send_run(database, followed.id)
    with progress_bar(followed.label) as watch:
        if execute:
            execute_here(database, followed.id, experience, watch)
        wait_for_run(database, followed.id, timeout, watch)


def show_run(
    database: "Database", reference: str | int, as_json: bool, full: bool = False, **more: Any
) -> Document:
    """Print a run as it stands, with `more` in its JSON."""
    from pricing.governance.review.submissions import review_history
    from pricing.runs.documents import largest_classes, run_document
    from pricing.runs.queueing import waiting_reason
    from pricing.scheduling.history import recorded_difference
    from pricing.store.runs import find_run

    with database.reading() as session:
        row = find_run(session, reference)
        found = run_document(session, row, classes=as_json or full)
        found["review"] = review_history(session, row)
        found |= {"difference": recorded_difference(session, row.id), **more}
        parts = {} if as_json else found.get("covers") or {"": found}
        classes = {
            name: x.get("classes") or largest_classes(session, row, name)
            for name, x in parts.items()
            if full or not x.get("classes_omitted")
        }
        waiting = waiting_reason(session, database.settings, row)
    chosen = _chosen_method(found)
    report(found, as_json, lambda: _listings(found, classes, chosen, full))
    warn_of(found["warnings"], None if full else chosen)
    if waiting:
        say(waiting)
    return found


def require_success(found: Document) -> None:
    """Make the exit code say how the run ended."""
    if found["status"] != "succeeded":
        label = label_of(found)
        raise PricingError(
            f"{label} failed: {found['error']}"
            if found["error"]
            else f"{label} is {found['status']}"
        )


def _chosen_method(found: Document) -> str | None:
    """The one that was submitted, or else the table. A recommendation chooses nothing."""
    if submissions := found["review"].submissions:
        return str(submissions[0].method)
    return "table" if found["methods"].get("table", {}).get("status") == "ok" else None


def _listings(
    found: Document, classes: dict[str, list[Document]], chosen: str | None, full: bool
) -> Iterator[Listing]:
    from pricing.reporting.listings import changes as change_listings
    from pricing.reporting.listings import records as record_listings
    from pricing.reporting.listings.selections import selections

    yield run_listings.overview(found, chosen)
    if found["status"] != "succeeded":
        return
    read, data = found["reconciliation"], found["spec"]["data"]
    gone = any(x for key, x in read.items() if key.endswith(("_filtered", "_excluded")))
    if full or gone or data.get("period") or data["trend"] != 1:
        yield data_listings.reconciliation(found)
    yield from filter(None, [cover_listings.claim_accounts(found)])
    yield from cover_listings.overview(found, chosen)
    yield from year_listings(found, full)
    yield run_listings.methods(found, chosen)
    if found["commercial"]:
        yield run_listings.commercial(found, chosen)
    for name, cover in cover_listings.cover_runs(found).items():
        own = [run_listings.methods(cover, chosen)]
        own += _details(cover, classes[name], chosen, full) if full else []
        yield from (replace(listing, title=f"{name}: {listing.title}") for listing in own)
    for name, part in found.get("covers", {"": found}).items():
        yield from filter(None, [selections(part["selections"], name)])
    if "covers" not in found:
        yield from _details(found, classes.get("", []), chosen, full)
    if found["difference"]:
        yield change_listings.impact_overview(found["difference"]["impact"])
    yield record_listings.submissions(found["review"].submissions)
    yield record_listings.comments(found["review"].comments)


def _details(
    found: Document, classes: list[Document], chosen: str | None, full: bool
) -> Iterator[Listing]:
    """The classes and the models, of a cover or of a run that has none."""
    from pricing.reporting.listings.models import model_listings, term_freedom

    names = list(classes[0]["premiums"]) if classes else []
    if full:
        yield run_listings.class_table(found, classes, names)
        yield run_listings.class_table(found, classes, names, loadings=True)
        yield from model_listings(found)
        yield from (
            run_listings.gini_matrix(found, key) for key, gini in found["gini"].items() if gini
        )
    else:
        yield from filter(None, [term_freedom(found)])
        leading = [*dict.fromkeys([chosen or found["recommended"], found["recommended"], *names])]
        names = [name for name in names if name in leading[:_SHOWN_METHODS]]
        # Where a class is hardly more than a policy, the largest ones say nothing.
        if not found["classes_omitted"]:
            largest = run_listings.largest_classes(classes, _SHOWN_CLASSES)
            yield run_listings.class_table(found, largest, names)
