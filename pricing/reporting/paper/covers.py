"""The covers of a policy side by side, before each has its own sections."""

from collections.abc import Iterator

from pricing.notices import counted
from pricing.reporting.listings import covers as cover_listings
from pricing.reporting.paper.blocks import Blocks
from pricing.reporting.paper.subject import Paper
from pricing.reporting.wording import in_words


def section(paper: Paper) -> Blocks:
    """What each cover costs and charges, and how the margin is shared."""
    yield (
        "Each cover is priced on the policies that hold it, with its own claims and models. A "
        "policy's risk premium is the sum over the covers that it holds."
    )
    yield cover_listings.books(paper.run, paper.method)
    yield (
        "There is one margin for bad years, because the covers seldom have their worst year "
        "together. It falls mostly on those that make the whole year uncertain."
    )
    yield cover_listings.shares(paper.run)


def proposal(paper: Paper) -> Iterator[str]:
    """The first sentences of the first page."""
    covers = paper.covers
    tabled = all(cover.allocation.table for cover in covers.values())
    form = "a rating table for each" if tabled else f"premiums by the method {paper.method}"
    yield (
        f"Adopt one tariff of {counted(len(covers), 'cover')} ({in_words([*covers])}), with "
        f"{form}. A policy pays the sum over the covers that it holds."
    )
    if flat := [name for name, cover in covers.items() if cover.findings.flat]:
        yield f"For want of claims there is one flat rate for {in_words(flat)}."
    unrated = {x for cover in covers.values() for x in cover.findings.spec.model.factors}
    unrated -= {x for cover in covers.values() for x in cover.rated}
    if unrated:
        yield f"No premium depends on {in_words(sorted(unrated))}."
