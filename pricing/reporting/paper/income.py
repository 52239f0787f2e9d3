"""From the expected claims of the book in force to its premium income."""

from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.subject import Subject


def build_up(subject: Subject) -> Listing:
    """The parts of the income. The margin is what is left of it."""
    book, income, terms = subject.book, subject.income, subject.findings.spec.commercial
    costs = {}
    if terms:
        # The risk premiums with their claims handling.
        target = subject.commercial["target"] if subject.commercial else income
        handled = target * terms.retained - terms.fee * subject.years
        costs["Claims handling"] = handled * terms.claims_handling / (1 + terms.claims_handling)
        costs["Fees"] = terms.fee * subject.years
        for key in ("commission", "expenses", "profit"):
            costs[key.capitalize()] = getattr(terms, key) * income
    margin = "Margin for bad years" + " and reinsurance" * bool(
        subject.findings.spec.total.reinsurance
    )
    claims = {"Expected claims": book["expected_claims"]}
    if recoveries := book.get("recoveries"):
        before = book["expected_claims"] + recoveries
        claims = {"Expected claims, before recoveries": before, "Expected recoveries": -recoveries}
    parts = {
        **claims,
        margin: income - book["expected_claims"] - sum(costs.values()),
        **{name: cost for name, cost in costs.items() if cost},
        "Premium income": income,
    }
    rows = [[name, figure(x, ",.0f"), figure(x / income, ".1%")] for name, x in parts.items()]
    note = ""
    if found := subject.commercial:
        note = (
            "The target is {target:,.0f}. Risk premiums are multiplied by {scale:.4f} before the "
            "minimum and the caps apply. Every policy is assumed to renew."
        ).format(**found)
    return Listing("Where the premium goes", [], rows, note=note, marked=[len(rows) - 1])
