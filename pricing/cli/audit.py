"""The `audit` command."""

from typing import Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.options import Json, Limit
from pricing.cli.terminal import report
from pricing.errors import PricingError
from pricing.reporting import record_listings

app = typer.Typer()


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
