"""Factors that no premium depends on: what their groups pay all the same, and why."""

from collections.abc import Iterator

import numpy as np

from pricing.ratemaking.comparison.stand_ins import StandIns
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.blocks import Blocks, Heading, together
from pricing.reporting.paper.subject import Paper
from pricing.reporting.wording import in_words

_SHOWN_LEVELS, _NAMED, _NOTABLE, _STRONG = 20, 3, 0.005, 0.25


def factors(paper: Paper) -> list[str]:
    """Those that the proposed table averages out."""
    rules = paper.findings.spec.table if paper.allocation.table else None
    return [name for name in rules.unrated if name in paper.digest["one_ways"]] if rules else []


def section(paper: Paper) -> Blocks:
    """For each factor, its groups and its stand-ins."""
    yield (
        "No premium depends on these, and a quote does not ask for them. Their groups can still "
        "pay different premiums on average, because they differ in what is rated."
    )
    for name in factors(paper):
        yield together(Heading(name), _groups(paper, name), _stand_in_sentence(paper, name))


def stand_in_doubts(paper: Paper) -> Iterator[str]:
    """Where the rated factors largely give an unrated one away."""
    for name in factors(paper):
        if (found := _stand_ins(paper, name)) and found["together"] >= _STRONG:
            strongest = max(found["alone"], key=found["alone"].__getitem__)
            yield (
                f"'{name}' is not rated on, but the other factors account for "
                f"{found['together']:.0%} of its variation, above all '{strongest}'."
            )


def _stand_ins(paper: Paper, name: str) -> StandIns | None:
    diagnostics = paper.findings.diagnostics
    return diagnostics.get("stand_ins", {}).get(name) if diagnostics else None


def _groups(paper: Paper, name: str) -> Listing:
    found = paper.digest["one_ways"][name]
    years, expected, actual = (np.array(found[x]) for x in ("exposure", "expected", "modelled"))
    premiums = np.array(found["premiums"][paper.method])
    shown = np.sort(np.argsort(-years, kind="stable")[: min(_SHOWN_LEVELS, np.sum(years > 0))])
    # The table's premiums, brought down to the level of the claims.
    priced_for = premiums * expected.sum() / premiums.sum()
    rows = [
        [found["levels"][at], figure(years[at] / years.sum(), ".1%")]
        + [figure(x[at] / years[at]) for x in (premiums, expected, actual)]
        + [figure(actual[at] / x[at]) for x in (expected, priced_for)]
        for at in shown
    ]
    headings = ["Group", "Exposure", "Risk premium", "Expected claims", "Actual claims"]
    headings += ["Actual ÷ expected", "Actual ÷ priced for"]
    note = (
        f"Means for a policy-year of the whole experience. The risk model knows {name}, and the "
        "table does not: a group whose claims are under what is priced for pays for another."
    )
    if left_out := int(np.sum(years > 0)) - len(shown):
        note += f" Smaller groups not shown: {left_out:,}."
    sold = paper.on_current.get("factors", {}).get(name) if paper.on_current else None
    if sold and paper.commercial:
        headings += ["Pays today", "Will pay"]
        note += " What they pay is gross, for the book in force."
        for row, at in zip(rows, shown, strict=True):
            sums, in_force = (sold["total_before"], sold["total_after"]), sold["exposure"][at]
            row += [figure(x[at] / in_force if in_force else None) for x in sums]
    return Listing("", headings, rows, note=note)


def _stand_in_sentence(paper: Paper, name: str) -> str:
    if (found := _stand_ins(paper, name)) is None:
        return f"This run did not measure how well the other factors stand in for {name}."
    ranked = sorted(found["alone"].items(), key=lambda pair: -pair[1])[:_NAMED]
    alone = [f"{factor} ({share:.1%})" for factor, share in ranked if share >= _NOTABLE]
    return (
        f"Together, the rated factors account for {found['together']:.1%} of the variation in "
        f"{name}, where 0% is no stand-in at all and 100% a perfect one (the adjusted R² of a "
        "linear regression on them). "
    ) + (f"Strongest alone: {in_words(alone)}." if alone else "None tells much of it alone.")
