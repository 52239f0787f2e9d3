"""Each term's relativities, and how its claims bear them out."""

from collections.abc import Callable, Iterator
from functools import partial

from pricing.ratemaking.previous.table import PreviousTable
from pricing.reporting.listings.selections import selections
from pricing.reporting.paper.blocks import Block, Blocks, Heading, Note, side_by_side, together
from pricing.reporting.paper.factors.relativity_tables import in_columns, relativity_table
from pricing.reporting.paper.factors.term_charts import term_charts
from pricing.reporting.paper.factors.terms import TermView, term_views
from pricing.reporting.paper.subject import Paper

# Charts take most of a section's time, so many terms are spread over several tabs.
_TERMS_A_TAB = 8
_LEVELS_KEPT_TOGETHER, _LEVELS_IN_PLACE, _LEVELS_PRINTED = 16, 60, 2_000


def tabs(paper: Paper) -> list[Callable[[Paper], Blocks]]:
    """The section, a few terms at a time."""
    starts = range(0, len(term_views(paper)) or 1, _TERMS_A_TAB)
    return [partial(section, start=start) for start in starts]


def section(paper: Paper, start: int = 0) -> Blocks:
    """The terms from the one at `start`."""
    terms = term_views(paper, _earlier_table(paper))
    if not start:
        if table := paper.allocation.table:
            units = paper.findings.spec.data.units
            of = f"one unit of {units} for a year" if units else "one policy-year"
            yield f"The base rate is {table.base:,}: the risk premium of {of}."
        yield Note(" ".join(_how_to_read(paper, terms))) if terms else "No factor is rated on."
        yield selections(paper.findings.selections) if table else None
    for term in terms[start : start + _TERMS_A_TAB]:
        charts = side_by_side(*term_charts(term, paper.method))
        reason = f"Reason: {term.reason}" if term.reason else None
        figures = _figures(paper, term) if _is_sold(paper, term) else None
        head = (Heading(term.name, term.remark), reason, charts)
        # A long table may run on to the next page, which leaves no half page empty.
        if len(term.exposure) <= _LEVELS_KEPT_TOGETHER:
            yield together(*head, figures)
        else:
            yield from (together(*head), figures)


def _figures(paper: Paper, term: TermView) -> Block:
    if (size := len(term.exposure)) <= _LEVELS_IN_PLACE:
        return in_columns(relativity_table(term, _decimals(paper)))
    if size <= _LEVELS_PRINTED:
        return Note(f"Its {size:,} relativities are in the appendix of long tables.")
    return Note(f"Its {size:,} relativities are too many to print; the exports have them.")


def long_terms(paper: Paper) -> list[TermView]:
    """Those with too many levels to stand among the charts."""
    return [
        term
        for term in term_views(paper, _earlier_table(paper))
        if _is_sold(paper, term) and _LEVELS_IN_PLACE < len(term.exposure) <= _LEVELS_PRINTED
    ]


def long_tables(paper: Paper) -> Blocks:
    """Their relativities in full."""
    for term in long_terms(paper):
        yield Heading(term.name)
        yield in_columns(relativity_table(term, _decimals(paper)))


def _earlier_table(paper: Paper) -> PreviousTable | None:
    """That of the tariff which this follows, if it was sold by one."""
    if (earlier := paper.earlier) is None or earlier.method not in earlier.findings.allocations:
        return None
    if (table := earlier.findings.allocations[earlier.method].table) is None:
        return None
    return table.as_previous(earlier.findings.spec.model.groups)


def _is_sold(paper: Paper, term: TermView) -> bool:
    return paper.allocation.table is None or term.table is not None


def _decimals(paper: Paper) -> int:
    return rules.decimals if (rules := paper.findings.spec.table) else 4


def _how_to_read(paper: Paper, terms: list[TermView]) -> Iterator[str]:
    rules = paper.findings.spec.table
    if paper.allocation.table and rules:
        yield "A relativity of 1.20 adds 20% to the risk premium."
        if any(term.current is not None for term in terms):
            source = "the previous table" if rules.previous else paper.baseline
            yield f"Current ones are those of {source}, put on this table's base levels."
        if any(term.fitted is not None for term in terms):
            yield "Selected ones are what is sold; they are marked where they depart from the fit."
        else:
            yield "The proposed ones are as fitted: none was selected by hand."
        yield (
            "The charts set them beside those of the risk model, which estimates expected claims. "
            "They differ by the restrictions, and because the margin is not the same for all."
        )
    else:
        yield (
            "These are the risk model's: what each term does to expected claims, with all else "
            "equal. The premiums add a margin to those claims."
        )
    if paper.run["models"]["frequency"].get("link") == "logit":
        yield "The model's are of the odds of a claim, so they overstate a little."
    yield (
        "Beside them, actual claims should scatter around the expected ones, most widely where "
        "there is little exposure. A triangle is off the scale. Years are of the whole experience."
    )
