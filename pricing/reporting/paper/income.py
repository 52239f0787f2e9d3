"""From the expected claims of the book in force to its premium income."""

from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.subject import Subject

_SHARES = ("commission", "expenses", "profit")


def build_up(subject: Subject) -> Listing:
    """The parts of the income. The margin is what is left of it."""
    book, income = subject.book, subject.income
    claims = {"Expected claims": book["expected_claims"]}
    if recoveries := book.get("recoveries"):
        before = book["expected_claims"] + recoveries
        claims = {"Expected claims, before recoveries": before, "Expected recoveries": -recoveries}
    costs, specs = _costs(subject), subject.findings.spec.by_cover.values()
    is_reinsured = any(spec.total.reinsurance for spec in specs)
    margin = "Margin for bad years" + " and reinsurance" * is_reinsured
    parts = {
        **claims,
        margin: income - book["expected_claims"] - sum(costs.values()),
        **{name: cost for name, cost in costs.items() if cost},
        "Premium income": income,
    }
    rows = [[name, figure(x, ",.0f"), figure(x / income, ".1%")] for name, x in parts.items()]
    note = f"For a year of the book in force: {subject.book_size}."
    if found := subject.commercial:
        note += f" The target is {found['target']:,.0f}."
        if round(scale := found["scale"], 4) != 1:
            note += f" Risk premiums are multiplied by {scale:.4f} before the minimum and the caps."
        note += " Every policy is assumed to renew."
    headings = ["", subject.findings.spec.data.currency or "Amount", "Share"]
    return Listing("Where the premium goes", headings, rows, note=note, marked=[len(rows) - 1])


def _costs(subject: Subject) -> dict[str, float]:
    terms, sold, income = subject.findings.spec.commercial, subject.commercial, subject.income
    if terms is None or sold is None:
        return {}
    # The risk premiums with their claims handling.
    handled = sold["target"] * terms.retained - terms.fee * subject.years
    costs = {
        "Claims handling": handled * terms.claims_handling / (1 + terms.claims_handling),
        "Fees": terms.fee * subject.years,
        **{x.capitalize(): getattr(terms, x) * income for x in _SHARES},
    }
    # An income off its target must not pass for a margin that was chosen.
    if abs(gap := (income - sold["target"]) * terms.retained) >= 0.5:
        costs[f"{'Added' if gap > 0 else 'Held back'} by caps, minimum and rounding"] = gap
    return costs
