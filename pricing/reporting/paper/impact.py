"""What the proposal does to income and to customers' premiums."""

from dataclasses import replace

from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.listing import figure
from pricing.reporting.paper.blocks import Blocks, Note, side_by_side
from pricing.reporting.paper.income import build_up
from pricing.reporting.paper.subject import Paper


def section(paper: Paper) -> Blocks:
    """The income, and the changes on each basis that there is."""
    if paper.pending:
        yield Note(f"The impact on {paper.baseline} is still being computed.")
    listings = [build_up(paper)]
    if paper.impact:
        spread, levels, _ = change_listings.impact_details(paper.impact)
        listings += [replace(spread, title=f"Changes on {paper.baseline}"), levels]
    follows = paper.briefing.follows
    if follows and (found := paper.briefing.impact_on_current):
        spread = change_listings.distribution(found)
        title = f"Changes on the current premiums: {figure(found['change'], '+.1%')} in all"
        listings.append(replace(spread, title=title))
    yield side_by_side(*listings)
    if follows and paper.briefing.changes:
        sides = [follows.label, paper.label]
        yield change_listings.spec_changes(paper.briefing.changes["spec"], sides)
