"""What the review page and the confirmation of a publication both show."""

from typing import Any

from pricing.ratemaking.findings import Findings
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing
from pricing.reporting.wording import METHOD_LINES, label_of


def briefing_parts(shown: dict[str, Any], findings: Findings) -> dict[str, Any]:
    """The context of the macros in briefing.html."""
    method, impact, result = shown["method"], shown["impact"], findings.summary()
    return {
        "briefing": shown,
        "result": result,
        "method_line": METHOD_LINES[method],
        "methods": run_listings.methods(result, method),
        "impact_details": change_listings.impact_details(impact) if impact else [],
        "changes": _changes(shown),
    }


def _changes(shown: dict[str, Any]) -> list[Listing]:
    if (changes := shown["changes"]) is None:
        return []
    sides = [label_of(shown["follows"]), "This run"]
    return [
        change_listings.spec_changes(changes["spec"], sides),
        change_listings.data_changes(changes["portfolio"], sides, changes["same_portfolio"]),
    ]
