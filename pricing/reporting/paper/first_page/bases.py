"""The bases on which a rate change is stated: whose premiums, and compared with what."""

from collections.abc import Iterator
from dataclasses import dataclass

from pricing.ratemaking.comparison.impact_figures import Impact, OverallImpact
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.subject import Paper


@dataclass(frozen=True)
class Basis:
    """One comparison of the book in force.

    Attributes:
        premiums: Which proposed premiums, as in "Renewals, after caps".
        against: What they are compared with, as in "what they pay today".
        figures: The change.
        whole: The impact with its levels, unless this is its new business.
        is_today: Whether the earlier premiums are those that customers really pay.
    """

    premiums: str
    against: str
    figures: OverallImpact
    whole: Impact | None
    is_today: bool

    @property
    def title(self) -> str:
        """Both sides in one phrase."""
        return f"{self.premiums}, against {self.against}"

    @property
    def before(self) -> str:
        """A heading for the earlier premiums."""
        return "Today" if self.is_today else "Earlier tariff"


def bases(paper: Paper) -> list[Basis]:
    """What customers will see comes first."""
    found = list(_of_impact(paper, paper.on_current, None))
    briefing = paper.briefing
    for tariff, impact in (
        (briefing.follows, paper.impact),
        (briefing.in_force_today, briefing.impact_today),
    ):
        found += _of_impact(paper, impact, tariff.label) if tariff else []
    return found


def _of_impact(paper: Paper, impact: Impact | None, tariff: str | None) -> Iterator[Basis]:
    if impact is None or impact.get("change") is None:
        return
    is_today, is_gross = tariff is None, impact.get("premium_kind") == "gross"
    premiums = "Gross premiums" if is_gross else "Risk premiums"
    against = "what customers pay today" if is_today else f"those of {tariff}"
    if "new_business" in impact or (
        is_gross and paper.findings.tariff(paper.method).renewal_columns
    ):
        premiums = "Renewals, after caps"
        against = against if is_today else f"renewing them on {tariff}"
    yield Basis(premiums, against, impact, impact, is_today)
    if uncapped := impact.get("new_business"):
        against = "what the same risks pay today" if is_today else f"new business on {tariff}"
        yield Basis("New business, uncapped", against, uncapped, None, is_today)


def rate_changes(paper: Paper) -> Listing | None:
    """One row a basis."""
    if not (found := bases(paper)):
        return None
    rows = [
        [basis.premiums, basis.against]
        + [figure(basis.figures.get(key), ",.0f") for key in ("total_before", "total_after")]
        + [figure(basis.figures["change"], "+.1%")]
        + [figure(basis.figures.get(f"share_paying_{way}"), ".0%") for way in ("more", "less")]
        for basis in found
    ]
    note = "Each line is for the same book in force." * (len(found) > 1)
    if any(basis.whole is None for basis in found):
        note += " New business is that book priced as if every customer were new."
    if unpriced := max(x.whole.get("unpriced_policies", 0) for x in found if x.whole):
        note = note.replace("same book", "book")
        note += f" Left out, with no earlier premium: up to {unpriced:,} {paper.rows}."
    headings = ["Proposed", "Against", "Before", "After", "Change", "Higher", "Lower"]
    return Listing("", headings, rows, 2, note.strip(), marked=[0])


def scope(paper: Paper) -> str:
    """The currency, the experience and the book that every figure is of."""
    spec, portfolio = paper.findings.spec, paper.findings.portfolio
    said = [
        f"Amounts are in {spec.data.currency}."
        if spec.data.currency
        else "Amounts are in the data's own currency, which was not stated.",
        f"The experience is {portfolio['exposure']:,.0f} policy-years"
        + (f" of {paper.stored.span}" if paper.stored.span else ", of a period that was not stated")
        + (f", as known on {spec.data.as_of}." if spec.data.as_of else "."),
    ]
    which = "the latest year" if len(paper.periods) > 1 else "all of it"
    said.append(f"Income and rate changes are for the book in force: {which}, {paper.book_size}.")
    if paper.rows != "policies":
        said.append("A row is not one policy for one year, and shares of customers count rows.")
    return " ".join(said)
