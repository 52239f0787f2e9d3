"""The first page: what a director needs in order to decide, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pricing.notices import counted, listed
from pricing.portfolio.clues.names import PROTECTED, words
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.listing import NOTHING, Listing, figure
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.paper.groups import moving_groups
from pricing.reporting.paper.subject import Paper
from pricing.reporting.wording import (
    METHOD_LINES,
    approval_sentence,
    in_words,
    percent,
    plain_value,
)

_MATERIAL = 0.01
_CLEAR = 2  # standard errors
_NOTABLY_BELOW_PURE = 5  # percent of the exposure
_SHOWN_KEYS, _LONGEST_VALUE = 4, 40


class Headline(NamedTuple):
    """A figure in large type."""

    title: str
    value: str
    remark: str


def first_page(paper: Paper) -> dict[str, Any]:
    """What its template needs."""
    warnings = arrange(paper.run["warnings"], paper.method)
    return {
        "proposal": " ".join(_proposal(paper)),
        "headlines": list(headlines(paper)),
        "who_pays": _who_pays(paper),
        "spread": _spread(paper),
        "groups": moving_groups(paper),
        "changed": " ".join(_changed(paper)),
        "support": " ".join(_support(paper)),
        "serious": [_without_method(warning, paper.method) for warning in warnings.serious],
        "routine": len(warnings.routine),
        "doubts": list(_doubts(paper)),
        "approval": " ".join(approval(paper)),
    }


def _without_method(warning: Mapping[str, Any], method: str) -> dict[str, Any]:
    """The whole paper is about this method, so a message need not begin with its name."""
    head, named, rest = warning["message"].partition(f"{method}: ")
    return {**warning, "message": rest[0].upper() + rest[1:]} if named and not head else {**warning}


def _proposal(paper: Paper) -> Iterator[str]:
    spec, table = paper.findings.spec, paper.allocation.table
    if table and spec.table:
        factors = listed(list(table.factors), 12) or "nothing"
        yield (
            f"Adopt a rating table: a base rate of {table.base:,.2f}, times a relativity for each "
            f"of {factors}."
        )
        if pairs := len(table.terms) - len(table.factors):
            yield f"It also has one for {counted(pairs, 'pair')} of these."
        if spec.table.unrated:
            yield f"No premium depends on {in_words(spec.table.unrated)}."
    else:
        factors = listed([*spec.model.factors, *spec.model.numeric], 12) or "nothing"
        yield f"Adopt premiums by the method {paper.method}, rated on {factors}."
        yield METHOD_LINES[paper.method]
    yield _safety(paper)
    if (terms := spec.commercial) is None:
        yield "Nothing is added for commission or expenses."
        return
    added = [f"a fee of {terms.fee:,.10g}"] * bool(terms.fee)
    shares = {key: getattr(terms, key) for key in ("commission", "expenses", "profit")}
    added += [f"{percent(share)} {key}" for key, share in shares.items() if share]
    if added:
        yield f"The price includes {in_words(added)}."
    if terms.minimum:
        yield f"The minimum premium is {terms.minimum:,.10g}."
    moves = {"rise": terms.max_rise, "fall": terms.max_fall}
    if caps := [f"{way} by at most {percent(x)}" for way, x in moves.items() if x is not None]:
        yield f"A renewal can {in_words(caps)}."
    if (gross := paper.commercial) and abs(gross["scale"] - 1) >= 0.0005:
        yield f"To keep the income, every risk premium is first multiplied by {gross['scale']:.3f}."


def _safety(paper: Paper) -> str:
    total = paper.findings.spec.total
    if not paper.allocation.summary["solved"]:
        return "The method's parameter was given in the spec, and not set to collect the total."
    if total.method == "fixed":
        return "Risk premiums collect a total that was given in the spec."
    if total.method == "standard-formula":
        return (
            f"Risk premiums cover the expected claims with a margin of {percent(3 * total.sigma)}."
        )
    return f"Risk premiums are set to cover a year's claims with {percent(total.level)} confidence."


def headlines(paper: Paper) -> Iterator[Headline]:
    """The four figures at the top."""
    book, impact, gross = paper.book, paper.impact, paper.commercial
    if impact:
        kind = impact.get("premium_kind", "risk")
        remark = f"{kind} premiums, on {paper.baseline}"
        if paper.briefing.follows and book["current_income"]:
            # Under caps, customers may not yet pay what the earlier tariff asks.
            remark += f"; {paper.income / book['current_income'] - 1:+.1%} on current premiums"
        yield Headline("Overall rate change", figure(impact["change"], "+.1%"), remark)
    else:
        remark = "still being computed" if paper.pending else "nothing to compare with"
        yield Headline("Overall rate change", NOTHING, remark)
    current, claims = book["current_income"], book["expected_claims"]
    remark = f"claims over {'gross' if gross else 'risk'} premiums"
    remark += f"; {claims / current:.1%} at current premiums" if current else ""
    yield Headline("Expected loss ratio", figure(claims / paper.income, ".1%"), remark)
    remark = f"from {counted(book['policies'], 'policy', 'policies')}"
    remark += f"; now {current:,.0f}" if current else ""
    yield Headline("Premium income", figure(paper.income, ",.0f"), remark)
    if impact and "share_paying_more" in impact:
        more, less = (
            figure(impact[key], ".0%") for key in ("share_paying_more", "share_paying_less")
        )
        yield Headline("Policies paying more", more, f"{less} pay less")
    else:
        yield Headline("Average premium", figure(paper.income / paper.years), "for a year of cover")


def _who_pays(paper: Paper) -> str:
    if (impact := paper.impact) is None:
        rates = paper.digest["spreads"][paper.method]["premiums"]
        return (
            f"With no earlier premiums to compare, these are the dearest and cheapest groups. The "
            f"middle risk premium is {rates[50]:,.0f}, and nine in ten lie between {rates[5]:,.0f} "
            f"and {rates[95]:,.0f}."
        )
    low, middle, high = (figure(impact["percentiles"][at], "+.1%") for at in ("5", "50", "95"))
    sentence = f"The middle policy moves by {middle}, and nine in ten by {low} to {high}."
    if (gross := paper.commercial) and gross["capped_policies"]:
        capped = gross["capped_policies"]
        sentence += f" The caps hold {capped:,} renewals ({capped / paper.book['policies']:.0%})."
    if unpriced := impact["unpriced_policies"]:
        sentence += f" Left out, with no earlier premium: {unpriced:,}."
    return sentence


def _spread(paper: Paper) -> Listing | None:
    return change_listings.distribution(paper.impact, brief=True) if paper.impact else None


def _changed(paper: Paper) -> Iterator[str]:
    follows, changes, impact = paper.briefing.follows, paper.briefing.changes, paper.briefing.impact
    if follows is None or changes is None:
        yield f"No tariff called {paper.run['name']} was published before this one."
        if paper.impact:
            yield "The comparison is with the premiums that the policies pay now."
        elif not paper.pending:
            yield "The portfolio gives no current premiums, so no rate change can be stated."
        return
    yield f"It follows {paper.baseline}, effective from {follows.effective}."
    if (today := paper.briefing.in_force_today) and (found := paper.briefing.impact_today):
        change = figure(found.get("change"), "+.1%")
        yield f"That is not yet in force; on {today.label}, which is, the change is {change}."
    if impact and "reason" in impact:
        yield f"The impact is unknown: {impact['reason']}."
    if changes["same_portfolio"]:
        yield "The data are the same."
    else:
        policies, claims = (changes["portfolio"][key] for key in ("policies", "claim_total"))
        yield (
            f"The data have {policies['after']:,} policies with claims of {claims['after']:,.0f}; "
            f"before, {policies['before']:,} with {claims['before']:,.0f}."
        )
    keys = [
        _key_change(key, **pair)
        for key, pair in change_listings.real_changes(changes["spec"]).items()
    ]
    yield f"In the spec: {listed(keys, _SHOWN_KEYS)}." if keys else "The spec is the same."


def _key_change(key: str, before: Any, after: Any) -> str:
    old, new = plain_value(before), plain_value(after)
    if len(old) + len(new) > _LONGEST_VALUE:
        return f"{key} has changed"
    return f"{key} is {new} (was {old})"


def _support(paper: Paper) -> Iterator[str]:
    if paper.held_out and (lift := paper.held_out["lift"].get(paper.method)):
        rates = [
            x / years for x, years in zip(lift["claims"], lift["exposure"], strict=True) if years
        ]
        if len(rates) > 1:
            yield (
                "On policies that the models had not seen, the group priced highest claimed "
                f"{rates[-1]:,.0f} a year, and the group priced lowest {rates[0]:,.0f}."
            )
    gini = (paper.run["gini"]["holdout"] or {}).get(CURRENT, {}).get(paper.method)
    if gini and _is_clear(gini):
        yield "The proposal clearly finds risks that the current premiums misprice."
    elif gini:
        yield "It cannot be shown to rank risks better than the current premiums do."
    if calibration := paper.run["calibration"]:
        yield f"The model's claims add up to {calibration['ratio']:.1%} of the actual ones."


def _is_clear(gini: dict[str, float]) -> bool:
    return gini["index"] > _CLEAR * gini["standard_error"]


def _doubts(paper: Paper) -> Iterator[str]:
    """What no warning of the run says."""
    run, method, impact = paper.run, paper.method, paper.impact
    if impact and impact["against"] == CURRENT and impact.get("premium_kind") != "gross":
        yield change_listings.kind_sentence(impact)
    read, ratio = run["reconciliation"], paper.book["expected_claims"] / paper.income
    kept = read["amount_read"] - read["amount_excluded"] - read.get("amount_filtered", 0)
    if not read["rows_excluded"] and read["amount_excluded"] > _MATERIAL * kept > 0:
        yield (
            "If the claims that were left out belong to these policies, the loss ratio is nearer "
            f"{ratio * (1 + read['amount_excluded'] / kept):.0%} than {ratio:.0%}."
        )
    if (gross := paper.commercial) and 2 * gross["capped_policies"] > paper.book["policies"]:
        yield "The caps set the price of most renewals, so the new rates reach them only slowly."
    if ratio > 1:
        yield "The premiums do not cover the expected claims."
    if (rivals := (run["gini"]["holdout"] or {}).get(method)) is None:
        yield "The premiums were not tested on policies that the models had not seen."
    elif better := [name for name, gini in rivals.items() if _is_clear(gini)]:
        names = in_words(["the current premiums" if x == CURRENT else x for x in better])
        yield f"A competitor pricing by {names} could pick off policies that this overcharges."
    elif run["recommended"] not in (method, paper.source):
        yield (
            f"Another method ({run['recommended']}, in the appendix) did best in the comparison, "
            "but its lead over this proposal is within chance."
        )
    found = paper.held_out and paper.held_out["deviance"]["frequency"]
    if found and found["model"] >= found["flat"]:
        yield "On unseen policies, the model predicts who claims no better than one flat rate."
    for name in paper.findings.tariff(method).columns:
        if grounds := [x for x, pattern in PROTECTED.items() if pattern.search(words(name))]:
            yield f"Premiums depend on '{name}'. Check that the law allows rating on {grounds[-1]}."
    loadings = paper.digest["spreads"][method]["loadings"]
    if (below := sum(loading < -1e-6 for loading in loadings[1:])) >= _NOTABLY_BELOW_PURE:
        yield f"About {below}% of the business has a risk premium below its expected claims."
    yield from (warning.message for warning in paper.briefing.warnings)


def approval(paper: Paper) -> Iterator[str]:
    """Sentences on who made, approved and published this method of the run."""
    if author := paper.run["author"]:
        yield f"Prepared by {author}."
    yield approval_sentence(paper.submission, paper.method)
    for entry in paper.publications:
        if entry.method == paper.method:
            yield (
                f"Published by {entry.published_by} to take effect on {entry.effective}; "
                f"it is now {entry.state}."
            )
