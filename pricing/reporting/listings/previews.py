"""A version beside what changes to its table and commercial terms would make of it."""

from collections.abc import Iterator
from dataclasses import replace

from pricing.ratemaking.premiums.methods import TABLE
from pricing.reporting.listings.changes import distribution
from pricing.reporting.listings.listing import NOTHING, Listing, figure, rate
from pricing.reporting.listings.selections import selections
from pricing.runs.comparing.preview import Preview, TableOutcome


def preview_listings(preview: Preview, label: str) -> Iterator[Listing]:
    """`label` is that of the version."""
    before, after = _figures(preview.before), _figures(preview.after)
    rows = [[name, before.get(name, NOTHING), after.get(name, NOTHING)] for name in after | before]
    yield Listing("The book in force, if every policy renews", ["", label, "Preview"], rows)
    kinds = ["gross" if x.commercial else "risk" for x in (preview.before, preview.after)]
    if on_current := preview.after.on_current:
        title = f"The preview's {kinds[1]} premiums on what is paid today"
        yield replace(distribution(on_current, brief=True), title=title)
    title = f"The preview's {kinds[1]} premiums on the {kinds[0]} premiums of {label}"
    note = f"In all {figure(preview.impact['change'], '+.1%')}."
    yield replace(distribution(preview.impact, brief=True), title=title, note=note)


def selection_listings(outcome: TableOutcome) -> list[Listing]:
    """One for each cover that departs from its fitted table."""
    return [x for cover, costs in outcome.selections.items() if (x := selections(costs, cover))]


def _figures(outcome: TableOutcome) -> dict[str, str]:
    found = {
        "Base rate" + f" of {cover}" * bool(cover): rate(table.base, 4)
        for cover, table in outcome.tables.items()
    }
    if (book := outcome.book) is not None:
        kind, income = "gross" if outcome.commercial else "risk", book["income"][TABLE]
        found[f"Income, {kind}"] = figure(income, ",.0f")
        found[f"Expected claims over {kind} income"] = figure(
            book["expected_claims"] / income, ".1%"
        )
    if impact := outcome.on_current:
        found["Rate change on current premiums"] = figure(impact.get("change"), "+.1%")
        found["Paying more than today"] = figure(impact.get("share_paying_more"), ".1%")
    if sold := outcome.commercial:
        found["Target income"] = figure(sold["target"], ",.0f")
        found["Scale"] = figure(sold["scale"], ".4f")
        found["Renewals held by a cap"] = figure(sold["capped_policies"], ",")
        found["Renewals above new business"] = figure(sold.get("renewals_above_new_business"), ",")
    return found
