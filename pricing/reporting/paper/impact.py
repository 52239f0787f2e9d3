"""What the proposal does to income and to customers' premiums."""

from dataclasses import replace
from typing import cast

from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.blocks import Blocks, Note, on_screen
from pricing.reporting.paper.first_page.bases import Basis, bases
from pricing.reporting.paper.income import build_up
from pricing.reporting.paper.subject import Paper
from pricing.reporting.wording import percent

_WITHOUT_CENTS = 1_000
_POINTS = {"One in twenty is above": "95", "The middle change": "50", "One in twenty is below": "5"}


def section(paper: Paper) -> Blocks:
    """The income, and the changes on each basis that there is."""
    if paper.pending:
        yield Note(f"The impact on {paper.baseline} is still being computed.")
    found = bases(paper)
    yield build_up(paper)
    yield _levels(paper, found[0]) if found else None
    # The first page has the first alone.
    yield _spreads(paper, found) if len(found) > 1 else None
    if (follows := paper.briefing.follows) and (changes := paper.briefing.changes):
        keys = change_listings.spec_changes(changes["spec"], [follows.label, paper.label])
        yield on_screen("The changes as keys of the spec", keys)


def spread(paper: Paper, basis: Basis) -> Listing:
    """The share of the book in each band of change."""
    bands = change_listings.distribution(cast(Impact, basis.figures), brief=True)
    headings = ["Change", paper.rows.capitalize()]
    rows, terms = bands.rows, paper.findings.spec.commercial
    if basis.is_today and basis.whole and terms and terms.max_fall and not terms.renewal_ceiling:
        # "25% or more" would seem to break a cap of 25%.
        at_the_cap = f"Down {percent(terms.max_fall)}"
        rows = [
            [f"{at_the_cap}, the cap" if x == f"{at_the_cap} or more" else x, y] for x, y in rows
        ]
    return replace(bands, headings=headings, rows=rows)


def _spreads(paper: Paper, found: list[Basis]) -> Listing:
    bands = zip(*(basis.figures["distribution"][::-1] for basis in found), strict=True)
    rows = [
        [change_listings.band_name(row[0]), *(figure(x["share"] or None, ".1%") for x in row)]
        for row in bands
    ]
    rows += [
        [name, *(figure(basis.figures["percentiles"][at], "+.1%") for basis in found)]
        for name, at in _POINTS.items()
    ]
    headings = [f"Share of the {paper.rows}", *(basis.title for basis in found)]
    return Listing("How far premiums move", headings, rows, marked=[len(rows) - 2])


def middle(basis: Basis) -> str:
    """The median change, and the range of most."""
    changes = basis.figures["percentiles"]
    low, median, high = (figure(changes[at], "+.1%") for at in ("5", "50", "95"))
    return f"The middle change is {median}, and nine in ten lie between {low} and {high}."


def _levels(paper: Paper, basis: Basis) -> Listing | None:
    if not basis.whole or not (moved := basis.whole.get("levels")):
        return None
    layout = ",.0f" if max(x["after"] for x in moved) >= _WITHOUT_CENTS else ",.2f"
    rows = [
        [f"{x['factor']}: {x['level']}", figure(x["policies"], ",")]
        + [figure(x["before"], layout), figure(x["after"], layout), figure(x["change"], "+.1%")]
        for x in moved
    ]
    headings = ["Level", paper.rows.capitalize(), basis.before, "Proposed", "Change"]
    note = f"{basis.title}: means for a policy-year."
    return Listing("Levels that move most", headings, rows, note=note)
