"""Each term's relativities, and how its claims bear them out."""

from collections.abc import Callable
from functools import partial

from pricing.reporting.paper.blocks import Blocks, Heading, Note, side_by_side, together
from pricing.reporting.paper.subject import Paper
from pricing.reporting.paper.term_charts import term_charts
from pricing.reporting.paper.terms import term_views

# Charts take most of a section's time, so many terms are spread over several tabs.
_TERMS_A_TAB = 8


def tabs(paper: Paper) -> list[Callable[[Paper], Blocks]]:
    """The section, a few terms at a time."""
    starts = range(0, len(term_views(paper)) or 1, _TERMS_A_TAB)
    return [partial(section, start=start) for start in starts]


def section(paper: Paper, start: int = 0) -> Blocks:
    """The terms from the one at `start`."""
    if not start:
        yield Note(" ".join(_how_to_read(paper)))
    for term in term_views(paper)[start : start + _TERMS_A_TAB]:
        charts = term_charts(term, paper.method)
        yield together(Heading(term.name, term.remark), side_by_side(*charts))


def _how_to_read(paper: Paper) -> list[str]:
    said = [
        "A relativity of 1.20 adds 20% to the risk premium. The table's are set beside those of "
        "the risk model, which estimates expected claims. They differ by the restrictions, and "
        "because the margin is not the same for all."
        if paper.allocation.table
        else "These are the risk model's: what each term does to expected claims, with all else "
        "equal. The premiums add a margin to those claims."
    ]
    if paper.run["models"]["frequency"].get("link") == "logit":
        said.append("The model's are of the odds of a claim, so they overstate a little.")
    return [
        *said,
        "Beside them, actual claims should scatter around the expected ones, most widely where "
        "there is little exposure. A triangle is off the scale.",
    ]
