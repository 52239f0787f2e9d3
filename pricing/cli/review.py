"""Commands that submit runs and decide on them."""

from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.options import Acknowledge, Json, Run
from pricing.cli.terminal import report, say, warn_of, warn_of_serious
from pricing.notices import counted
from pricing.reporting.listings import records as record_listings

if TYPE_CHECKING:
    from pricing.governance.review.submissions import Submission

app = typer.Typer()


def _report_review(found: "Submission", as_json: bool) -> None:
    sentences = [f"{found.label} is {found.state}, with {found.method}."]
    if found.state == "submitted" and found.approvals_needed > 1:
        given, needed = len(found.approvals), found.approvals_needed
        sentences.append(f"It has {given} of the {needed} approvals that it needs.")
    report(found, as_json, lambda: sentences)


@app.command()
def submit(
    reference: Run,
    method: Annotated[str, typer.Option(help="The method whose premiums are to be charged.")],
    as_json: Json = False,
) -> None:
    """Put a run up for review."""
    from pricing.governance.review import decisions

    _report_review(decisions.submit(*connect(), reference, method), as_json)


@app.command()
def withdraw(reference: Run, as_json: Json = False) -> None:
    """Take back a submission that is not yet decided."""
    from pricing.governance.review import decisions

    _report_review(decisions.withdraw(*connect(), reference), as_json)


@app.command("review")
def show_review(
    reference: Run,
    method: Annotated[str | None, typer.Option(help="By default, the one submitted.")] = None,
    effective: Annotated[
        str | None, typer.Option(metavar="DATE", help="As if it were published from this day.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare a run with the tariff that it would follow."""
    from pricing.governance.dates import parse_date
    from pricing.governance.review.briefing import briefing

    day = parse_date(effective) if effective else None
    found = briefing(connect()[0], reference, method, day)
    report(found, as_json, lambda: record_listings.briefing(found))
    warn_of(found.serious_warnings + found.warnings)


@app.command()
def approve(
    reference: Run,
    acknowledge: Acknowledge = None,
    as_json: Json = False,
) -> None:
    """Approve a run that someone else made and submitted."""
    from pricing.governance.review import decisions

    found = decisions.approve(*connect(), reference, acknowledged=acknowledge or ())
    _report_review(found, as_json)
    warn_of_serious(found.serious_warnings, found.approvals[-1].unacknowledged)


@app.command()
def reject(
    reference: Run, reason: Annotated[str, typer.Option(help="Why.")], as_json: Json = False
) -> None:
    """Turn a submitted run down."""
    from pricing.governance.review import decisions

    _report_review(decisions.reject(*connect(), reference, reason), as_json)


@app.command()
def revoke(
    reference: Run, reason: Annotated[str, typer.Option(help="Why.")], as_json: Json = False
) -> None:
    """Take an approval back, so that the run cannot be published again."""
    from pricing.governance.review import revocation

    found = revocation.revoke(*connect(), reference, reason)
    _report_review(found, as_json)
    warn_of(found.warnings)


@app.command()
def comment(reference: Run, text: str, as_json: Json = False) -> None:
    """Add a remark to a run."""
    from pricing.governance.review import decisions

    report(
        decisions.comment(*connect(), reference, text), as_json, lambda: ["The comment is added."]
    )


@app.command()
def reviews(as_json: Json = False) -> None:
    """List the runs that wait for a decision."""
    from pricing.governance.review.submissions import list_submissions

    with connect()[0].reading() as session:
        found = list_submissions(session, undecided=True)
    report(found, as_json, lambda: [record_listings.submissions(found) if found else "None waits."])


@app.command()
def policy(
    approvals: Annotated[int | None, typer.Option(help="How many a tariff needs.")] = None,
    require_acknowledgement: Annotated[
        bool | None, typer.Option(help="Of every serious warning, to approve or publish.")
    ] = None,
    discard_unused_columns: Annotated[
        bool | None,
        typer.Option(
            "--discard-unused-columns/--keep-unused-columns",
            help="Of quotes: the columns that no premium depends on.",
        ),
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="Whose midnight starts a tariff, such as Europe/Paris.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show the policy, or as an admin change it."""
    from pricing.governance.review.policy import review_policy, set_policy

    database, actor = connect()
    changes = (approvals, require_acknowledgement, discard_unused_columns, timezone)
    if all(change is None for change in changes):
        with database.reading() as session:
            found = review_policy(session)
    else:
        found = set_policy(database, actor, *changes)
    where = "on every route" if found.require_acknowledgement else "only in the browser"
    unused = "discard" if found.discard_unused_columns else "keep"
    sentences = [
        f"A tariff needs {counted(found.approvals, 'approval')}.",
        f"Serious warnings must be acknowledged {where}.",
        f"New quotes {unused} the columns that no premium depends on.",
        f"Tariffs take effect at midnight in {found.timezone}.",
    ]
    report(found, as_json, lambda: sentences)
    if found.approvers < found.approvals:
        say(f"Warning: {counted(found.approvers, 'user')} can approve, which is too few.")
