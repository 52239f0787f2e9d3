"""The departures from the fitted table, with what each costs."""

from collections.abc import Sequence

from pricing.notices import counted
from pricing.ratemaking.comparison.selection_costs import SelectionCost
from pricing.reporting.listings.listing import Listing, figure


def selections(costs: Sequence[SelectionCost], cover: str = "") -> Listing | None:
    """None if the table is as it was fitted."""
    if not costs:
        return None
    rows = [
        [
            cost["term"],
            cost["level"] or f"{counted(cost['levels'], 'level')} held by max_move",
            cost["reason"],
            figure(cost["fitted"], ".10g"),
            figure(cost["selected"], ".10g"),
            figure(cost["income"], "+,.0f"),
            figure(cost["share"], "+.2%"),
            "{index:.2f} ± {standard_error:.2f}".format(**x) if (x := cost["held_out"]) else "",
        ]
        for cost in costs
    ]
    note = (
        "Income is what each alone would do to the risk premiums of the book in force; the base "
        "rate makes up for it."
    )
    if any(cost["held_out"] for cost in costs):
        note += (
            " Held out is the Gini index of the table without it against the table with it. Over "
            "twice its standard error, unseen claims side with the fit."
        )
    headings = ["Term", "Level", "Reason", "Fitted", "Selected", "Income", "Share", "Held out"]
    return Listing(f"Selections{f' for {cover}' * bool(cover)}", headings, rows, 3, note)
