"""The first page: what a director needs in order to decide, in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pricing.notices import counted, listed
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.records import Document
from pricing.reporting.listings.listing import NOTHING, figure
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.paper import covers, impact
from pricing.reporting.paper.first_page import attribution
from pricing.reporting.paper.first_page.bases import Basis, bases, rate_changes, scope
from pricing.reporting.paper.first_page.doubts import doubts
from pricing.reporting.paper.first_page.groups import moving_groups
from pricing.reporting.paper.held_out import is_clear
from pricing.reporting.paper.subject import Paper
from pricing.reporting.paper.years import bridge, outlook
from pricing.reporting.wording import METHOD_LINES, approval_sentence, in_words, percent


class Headline(NamedTuple):
    """A figure in large type."""

    title: str
    value: str
    remark: str


def first_page(paper: Paper) -> dict[str, object]:
    """What its template needs."""
    warnings, lead = arrange(paper.run["warnings"], paper.method), next(iter(bases(paper)), None)
    return {
        "title": paper.findings.spec.title,
        "scope": scope(paper),
        "proposal": " ".join(_proposal(paper)),
        "headlines": list(headlines(paper)),
        "rate_changes": rate_changes(paper),
        "who_pays": _who_pays(paper, lead),
        "spread": lead and replace(impact.spread(paper, lead), title="", note=""),
        "groups": moving_groups(paper, lead),
        "changed": " ".join(_changed(paper)),
        "from_trend": " ".join(bridge.sentences(paper)),
        "causes": attribution.listing(paper),
        "support": " ".join(_support(paper)),
        "serious": [_without_method(warning, paper.method) for warning in warnings.serious],
        "routine": len(warnings.routine),
        "doubts": list(doubts(paper)),
        "approval": " ".join(approval(paper)),
    }


def _without_method(warning: Mapping[str, Any], method: str) -> Document:
    """The whole paper is about this method, so a message need not begin with its name."""
    head, named, rest = warning["message"].partition(f"{method}: ")
    return {**warning, "message": rest[0].upper() + rest[1:]} if named and not head else {**warning}


def _proposal(paper: Paper) -> Iterator[str]:
    spec, table = paper.findings.spec, paper.allocation.table
    if paper.covers:
        yield from covers.proposal(paper)
    elif table and spec.table:
        factors = listed(list(table.factors), 12) or "nothing"
        base = f"{table.base:.4g} a unit of {x}" if (x := spec.data.units) else figure(table.base)
        yield f"Adopt a rating table: a base rate of {base},"
        yield f"times a relativity for each of {factors}."
        if pairs := len(table.terms) - len(table.factors):
            yield f"It also has one for {counted(pairs, 'pair')} of these."
        if spec.table.unrated:
            yield f"No premium depends on {in_words(spec.table.unrated)}."
    else:
        factors = listed([*spec.model.factors, *spec.model.numeric], 12) or "nothing"
        yield f"Adopt premiums by the method {paper.method}, rated on {factors}."
        yield METHOD_LINES[paper.method]
    parts = paper.covers.values() if paper.covers else [paper]
    selected = [
        x["term"] for part in parts if part.allocation.table for x in part.findings.selections
    ]
    if selected:
        terms_selected = listed(list(dict.fromkeys(selected)))
        yield f"Some relativities depart from the fit by choice: those of {terms_selected}."
    yield from outlook.safety(paper)
    if (terms := spec.commercial) is None:
        yield "Nothing is added for commission or expenses."
        return
    added = [f"a fee of {terms.fee:,.10g}"] * bool(terms.fee)
    shares = {key: getattr(terms, key) for key in ("commission", "expenses", "profit")}
    if terms.claims_handling:
        added.append(f"claims handling at {percent(terms.claims_handling)} of the risk premium")
    added += [f"{percent(share)} {key}" for key, share in shares.items() if share]
    if added:
        yield f"The price includes {in_words(added)}."
    if terms.minimum:
        yield f"The minimum premium is {terms.minimum:,.10g}."
    moves = {"rise": terms.max_rise, "fall": terms.max_fall}
    if caps := [f"{way} by at most {percent(x)}" for way, x in moves.items() if x is not None]:
        yield f"A renewal can {in_words(caps)}."
    if terms.renewal_ceiling:
        yield "No renewal pays more than new business would."
    if (gross := paper.commercial) and abs(gross["scale"] - 1) >= 0.0005:
        yield f"To keep the income, every risk premium is first multiplied by {gross['scale']:.3f}."


def headlines(paper: Paper) -> Iterator[Headline]:
    """The four figures at the top. They begin with what customers will see."""
    book, lead = paper.book, next(iter(bases(paper)), None)
    kind = "gross" if paper.commercial else "risk"
    if lead:
        remark = lead.title[0].lower() + lead.title[1:]
        yield Headline("Overall rate change", figure(lead.figures["change"], "+.1%"), remark)
    else:
        remark = "still being computed" if paper.pending else "nothing to compare with"
        yield Headline("Overall rate change", NOTHING, remark)
    if lead and "share_paying_more" in lead.figures:
        more, less = lead.figures["share_paying_more"], lead.figures["share_paying_less"]
        title = "Paying more than today" if lead.is_today else "Above the earlier tariff"
        remark = f"of the {paper.rows}; {less:.0%} {'pay less' if lead.is_today else 'are below'}"
        yield Headline(title, figure(more, ".0%"), remark)
    else:
        remark = f"{kind} premium for a year of cover"
        yield Headline("Average premium", figure(paper.income / paper.years), remark)
    current, claims = book["current_income"], book["expected_claims"]
    remark = f"{paper.findings.spec.data.currency or ''} a year in {kind} premiums".lstrip()
    remark += f"; today {current:,.0f}" if current else ""
    yield Headline("Premium income", figure(paper.income, ",.0f"), remark)
    remark = f"claims over {kind} premiums"
    remark += f"; {claims / current:.1%} at today's premiums" if current else ""
    yield Headline("Expected loss ratio", figure(claims / paper.income, ".1%"), remark)


def _who_pays(paper: Paper, lead: Basis | None) -> str:
    if lead is None:
        rates = paper.digest["spreads"][paper.method]["premiums"]
        return (
            f"There are no earlier premiums to compare with. Over the whole experience, the "
            f"middle risk premium for a year is {rates[50]:,.0f}, and nine in ten lie between "
            f"{rates[5]:,.0f} and {rates[95]:,.0f}."
        )
    sentence = f"{lead.title}. {impact.middle(lead)}"
    if (gross := paper.commercial) and (capped := gross["capped_policies"]):
        share = capped / paper.book["policies"]
        sentence += f" The caps hold {capped:,} {paper.rows} ({share:.0%})."
    return sentence


def _changed(paper: Paper) -> Iterator[str]:
    follows, changes, found = paper.briefing.follows, paper.briefing.changes, paper.briefing.impact
    if follows is None or changes is None:
        yield f"No tariff called {paper.run['name']} was published before this one."
        if not paper.impact and not paper.pending:
            yield "The portfolio gives no current premiums, so no rate change can be stated."
        return
    yield f"It follows {paper.baseline}, effective from {follows.effective}."
    if today := paper.briefing.in_force_today:
        yield f"That is not yet in force; {today.label} is."
    if found and "reason" in found:
        yield f"The impact is unknown: {found['reason']}."
    if paper.impact and not paper.on_current:
        yield "The portfolio does not say what customers pay today, which may differ."
    if changes["same_portfolio"]:
        yield "The data are the same."
    if not attribution.steps(paper):
        yield "No setting that bears on the rate has changed."


def _support(paper: Paper) -> Iterator[str]:
    lift = paper.held_out["lift"].get(paper.method) if paper.held_out else None
    # With units, the dearest policies are just the largest, which shows nothing.
    if lift and not paper.findings.spec.data.units:
        pairs = zip(lift["claims"], lift["exposure"], strict=True)
        if len(rates := [claims / years for claims, years in pairs if years]) > 1:
            yield (
                "On policies that the models had not seen, the group priced highest claimed "
                f"{rates[-1]:,.0f} a year, and the group priced lowest {rates[0]:,.0f}."
            )
    verdicts: dict[bool, list[str]] = {}
    for name, part in (paper.covers or {"": paper}).items():
        if gini := (part.run["gini"]["holdout"] or {}).get(CURRENT, {}).get(part.method):
            verdicts.setdefault(is_clear(gini), []).append(name)
    for is_better, names in sorted(verdicts.items(), reverse=True):
        subject = f"For {in_words(names)}, the proposal" if paper.covers else "The proposal"
        yield (
            f"{subject} clearly finds risks that the current premiums misprice."
            if is_better
            else f"{subject} cannot be shown to rank risks better than the current premiums do, "
            "though the test is unfair to it if those were fitted to these claims."
        )
    if calibration := paper.run["calibration"]:
        yield f"The model's claims add up to {calibration['ratio']:.1%} of the actual ones."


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
