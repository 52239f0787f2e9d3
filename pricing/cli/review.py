"""Commands that submit, approve and reject runs."""

from typing import Annotated, Any

import typer

from pricing.cli.access import connect
from pricing.cli.options import Json, Run
from pricing.cli.terminal import report
from pricing.reporting import record_listings

app = typer.Typer()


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
