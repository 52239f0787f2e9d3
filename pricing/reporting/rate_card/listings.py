"""The rating table in print. It has every digit, so that pricing by hand gives the quotes."""

from collections.abc import Iterator
from itertools import product

from pricing.ratemaking.premiums.gross import CENT
from pricing.ratemaking.premiums.table.rating_table import TableTerm
from pricing.reporting.listings.listing import Listing, facts, figure
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.wording import in_words, percent, restrictions_on
from pricing.text import number_text


def card_listings(card: RateCard) -> Iterator[Listing]:
    """The summary, each term, and the steps to the gross premium."""
    bases = [(base_label(own), number_text(own.table.base)) for own in card.parts.values()]
    yield facts(f"Rating table of {card.label}", [*card.about, *bases, *instructions(card)])
    for own in card.parts.values():
        for term in own.table.terms:
            yield _term(own, term)
    if steps := commercial_steps(card):
        yield facts("From the risk premium to the gross premium", steps)


def base_label(card: RateCard) -> str:
    """What a table's base rate is called."""
    return f"Base rate of {card.cover}" if card.cover else "Base rate"


def instructions(card: RateCard) -> list[tuple[str, str]]:
    """How to read the table."""
    return _of_covers(card) if card.covers else _of_table(card)


def _of_covers(card: RateCard) -> list[tuple[str, str]]:
    """What holds for only some of the covers names them."""
    tariff, sayers = card.tariff, dict[tuple[str, str], list[str]]()
    for name, own in card.covers.items():
        for pair in _of_table(own):
            sayers.setdefault(pair, []).append(name)
    said = [
        (label, text if len(names) == len(card.covers) else f"For {in_words(names)}: {text}")
        for (label, text), names in sayers.items()
    ]
    held = [f"{name} by {column}" for name, column in tariff.held_columns.items()]
    how = f" A cover is held where its column is yes, true or positive: {in_words(held)}."
    said.insert(1, ("Covers", "A policy pays the sum over the covers held." + how * bool(held)))
    if tariff.renewal_columns and not card.spec.renewal_column:
        columns = in_words([*tariff.renewal_columns.values()])
        text = f"The sum of {columns} over the covers held. If one is empty, it is new business."
        said.append(("Current premium", text))
    return said


def _of_table(card: RateCard) -> list[tuple[str, str]]:
    unknown = "takes its term's average" if card.rules.unknown == "average" else "cannot be priced"
    units = f", times {card.units}" if card.units else ""
    formula = f"For one policy-year: the base rate times one relativity of each term{units}."
    return [
        ("Risk premium", formula),
        *([("Not rated on", in_words(card.rules.unrated))] if card.rules.unrated else []),
        ("Unknown levels", f"A level that is not listed {unknown}."),
    ]


def commercial_steps(card: RateCard) -> list[tuple[str, str]]:
    """Numbered; none without [commercial]."""
    if (formula := card.tariff.gross) is None:
        return []
    terms, scale, renewals = formula.terms, formula.scale, bool(card.tariff.renewal_columns)
    rounding = f"Round to the nearest multiple of {terms.round:.8f}".rstrip("0").rstrip(".")
    if formula.rounding == "within-limits" and (terms.minimum or renewals):
        rounding += " that keeps those limits"
        rounding += ". If none does, round to the cent likewise" * (renewals and terms.round > CENT)
    shares = [
        f"{key} {percent(getattr(terms, key))}" for key in ("commission", "expenses", "profit")
    ]
    moves = {"below": terms.max_fall, "above": terms.max_rise}
    caps = [f"at most {percent(x)} {way}" for way, x in moves.items() if x is not None]
    steps = [
        f"Multiply by the scale of {number_text(scale)}.",
        *[f"Add {percent(terms.claims_handling)} for claims handling."]
        * bool(terms.claims_handling),
        f"Add the fee of {number_text(terms.fee)}.",
        f"Divide by {terms.retained:.12g}, which is 1 less {in_words(shares)}.",
        *[f"Raise it to the minimum of {number_text(terms.minimum)}."] * bool(terms.minimum),
        *[f"Hold a renewal {in_words(caps)} its current premium."] * renewals,
        *["Lower a renewal to what it would pay as new business."] * terms.renewal_ceiling,
        f"{rounding}.",
    ]
    return [(f"Step {number}", step) for number, step in enumerate(steps, 1)]


def term_note(card: RateCard, term: TableTerm) -> str:
    """Its restrictions, what an unknown level takes, and the reason for any selection."""
    said = restrictions_on(term.name, card.rules)
    said += [f"an unknown level takes {term.average}"] * (card.rules.unknown == "average")
    parts = [f"This term: {'; '.join(said)}."] * bool(said)
    return " ".join(parts + [f"Reason: {term.reason}"] * bool(term.reason))


def _term(card: RateCard, term: TableTerm) -> Listing:
    headings = [axis.factor for axis in term.axes]
    rows = [list(levels) for levels in product(*(axis.levels for axis in term.axes))]
    if len(term.axes) == 1 and (bounds := term.axes[0].bounds):
        headings += ["From", "Below"]
        for row in rows:
            row += ["" if x is None else number_text(x) for x in bounds.get(row[0], [None, None])]
    elif len(term.axes) == 1 and (groups := card.groups(term.name)):
        headings.append("Stands for")
        rows = [[level, ", ".join(groups.get(level, []))] for (level,) in rows]
    found = {"Previous": term.previous, "Fitted": term.fitted, "Relativity": term.relativities}
    shown = {heading: values for heading, values in found.items() if values}
    for at, row in enumerate(rows):
        row += [figure(values[at], f".{card.rules.decimals}f") for values in shown.values()]
        row.append(figure(term.exposure[at], ",.1f"))
    title = f"{card.cover}: " * bool(card.cover) + " × ".join(axis.factor for axis in term.axes)
    return Listing(
        title, [*headings, *shown, "Exposure"], rows, len(headings), term_note(card, term)
    )
