"""What a committee should weigh, and no warning of the run says."""

from collections.abc import Iterator

from pricing.portfolio.clues.names import PROTECTED, words
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.paper import held_out
from pricing.reporting.paper.factors.unrated import stand_in_doubts
from pricing.reporting.paper.subject import Paper
from pricing.reporting.paper.years import outlook
from pricing.reporting.wording import in_words

_MATERIAL, _FAR_SCALE = 0.01, 0.05
_NOTABLY_BELOW_PURE = 5  # percent of the exposure


def doubts(paper: Paper) -> Iterator[str]:
    """Those of the price, and then those of each cover's models."""
    yield from _of_price(paper)
    yield from _of_monitoring(paper)
    yield from outlook.doubts(paper)
    sources = (held_out.doubts, _of_evidence, _of_factors, stand_in_doubts)
    by_cover = {
        name: [doubt for source in sources for doubt in source(part)]
        for name, part in (paper.covers or {"": paper}).items()
    }
    shared = [x for x in next(iter(by_cover.values())) if all(x in y for y in by_cover.values())]
    yield from shared
    for name, found in by_cover.items():
        if own := [doubt for doubt in found if doubt not in shared]:
            yield f"Cover {name}: {' '.join(own)}"
    yield from (warning.message for warning in paper.briefing.warnings)


def _of_monitoring(paper: Paper) -> Iterator[str]:
    found = paper.briefing.monitoring
    if found and found.summary and found.summary.verdict.value in ("rebase", "refit"):
        yield (
            f"Monitoring found that {found.label} missed its claims. {found.summary.finding} "
            "Check that this proposal allows for that."
        )


def _of_price(paper: Paper) -> Iterator[str]:
    if (impact := paper.on_current) and impact.get("premium_kind") != "gross":
        yield change_listings.kind_sentence(impact)
    read, ratio = paper.run["reconciliation"], paper.book["expected_claims"] / paper.income
    kept = paper.stored.recorded_claims
    if not read["rows_excluded"] and read["amount_excluded"] > _MATERIAL * kept > 0:
        yield (
            "If the claims that were left out belong to these policies, the loss ratio is nearer "
            f"{ratio * (1 + read['amount_excluded'] / kept):.0%} than {ratio:.0%}."
        )
    if gross := paper.commercial:
        serious = arrange(paper.run["warnings"], paper.method).serious
        is_warned = any(warning["code"] == "off-balance" for warning in serious)
        if abs(gap := gross["scale"] - 1) >= _FAR_SCALE and not is_warned:
            yield (
                f"To make up for the caps and the minimum, risk premiums are multiplied by "
                f"{gross['scale']:.3f}. New business is therefore priced for "
                f"{abs(gap):.0%} {'more' if gap > 0 else 'less'} risk than it brings."
            )
        if 2 * gross["capped_policies"] > paper.book["policies"]:
            yield "The caps set the price of most renewals, so the new rates reach them slowly."
    if ratio > 1:
        yield "The premiums do not cover the expected claims."


def _of_evidence(paper: Paper) -> Iterator[str]:
    run, method = paper.run, paper.method
    if (rivals := (run["gini"]["holdout"] or {}).get(method)) is None:
        yield "The premiums were not tested on policies that the models had not seen."
    elif better := [x for x, gini in rivals.items() if x != CURRENT and held_out.is_clear(gini)]:
        names = in_words(better)
        yield f"A competitor pricing by {names} could pick off policies that this overcharges."
    elif run["recommended"] not in (method, paper.source) and not paper.findings.cover:
        yield (
            f"Another method ({run['recommended']}, in the appendix) did best in the comparison, "
            "but its lead over this proposal is within chance."
        )
    found = paper.held_out and paper.held_out["deviance"]["frequency"]
    if found and paper.rated and found["model"] >= found["flat"]:
        yield "On unseen policies, the model predicts who claims no better than one flat rate."


def _of_factors(paper: Paper) -> Iterator[str]:
    for name in paper.rated:
        if grounds := [x for x, pattern in PROTECTED.items() if pattern.search(words(name))]:
            yield f"Premiums depend on '{name}'. Check that the law allows rating on {grounds[-1]}."
    loadings = paper.digest["spreads"][paper.method]["loadings"]
    if (below := sum(loading < -_MATERIAL for loading in loadings[1:])) >= _NOTABLY_BELOW_PURE:
        yield f"About {below}% of the business has a risk premium over 1% under expected claims."
