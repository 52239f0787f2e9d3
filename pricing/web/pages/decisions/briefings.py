"""What the review page and the confirmation of a publication both show."""

from pricing.governance.review.briefing import Briefing
from pricing.ratemaking.findings import Findings
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing
from pricing.reporting.listings.years import chance
from pricing.reporting.monitoring.listings import look_back
from pricing.reporting.wording import METHOD_LINES


def briefing_parts(shown: Briefing, findings: Findings) -> dict[str, object]:
    """The context of the macros in briefing.html."""
    method, impact, result = shown.method, shown.impact, findings.summary()
    return {
        "briefing": shown,
        "result": result,
        "chance": chance,
        "method_line": METHOD_LINES[method],
        "methods": run_listings.methods(result, method),
        "impact_details": change_listings.impact_details(impact) if impact else [],
        "changes": _changes(shown),
        "look_back": list(look_back(shown.monitoring)) if shown.monitoring else [],
    }


def _changes(shown: Briefing) -> list[Listing]:
    if (changes := shown.changes) is None or shown.follows is None:
        return []
    sides = [shown.follows.label, "This run"]
    return [
        change_listings.spec_changes(changes["spec"], sides),
        change_listings.data_changes(changes["portfolio"], sides, changes["same_portfolio"]),
    ]
