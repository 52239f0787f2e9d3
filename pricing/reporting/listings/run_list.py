"""The list of runs as a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pricing.reporting.listings.listing import NOTHING, Listing, figure, moment

if TYPE_CHECKING:
    from pricing.governance.review.run_list import ListedRun


def run_list(found: Sequence["ListedRun"]) -> Listing:
    """The list of runs, with where each one stands."""
    rows = [
        [
            str(run.run),
            run.label,
            run.state,
            run.author or NOTHING,
            moment(run.created_at),
            run.title or "",
            income_words(run),
            figure(run.loss_ratio, ".1%"),
            rate_change_words(run),
            str(len(run.serious_warnings) or ""),
        ]
        for run in found
    ]
    headings = ["Run", "Name", "State", "Author", "Started", "Title"]
    headings += ["Income", "Loss ratio", "Rate change", "Serious"]
    pending = any(run.pending for run in found)
    return Listing("", headings, rows, 6, "?: `pricing review RUN` works it out." * pending)


def income_words(run: "ListedRun") -> str:
    """The income of a run's book, and which premiums it is of."""
    return NOTHING if run.income is None else f"{run.income:,.0f} {run.premium_kind}"


def rate_change_words(run: "ListedRun") -> str:
    """A run's rate change, and what it is on."""
    if run.pending or run.rate_change is None:
        return "?" if run.pending else NOTHING
    earlier = f"@{run.follows.version}" if run.follows else "current"
    return f"{figure(run.rate_change, '+.1%')} on {earlier}"
