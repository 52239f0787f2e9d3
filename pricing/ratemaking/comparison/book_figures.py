"""The figures that people are shown first of a run. It loads without NumPy."""

from typing import Literal

from typing_extensions import TypedDict

from pricing.records import Document, documented


@documented
class BookFigures(TypedDict):
    """One method's premiums for a year of the book in force."""

    method: str
    premium_kind: Literal["gross", "risk"]
    income: float
    current_income: float | None
    change: float | None
    """On `current_income`."""
    loss_ratio: float
    """The expected claims over the income."""
    confidence: float | None
    """The chance that the risk premiums cover next year's claims. It is new in version 0.3.0."""


def book_figures(run: Document, method: str) -> BookFigures | None:
    """From a run's JSON result. There are none before it succeeds, or from version 0.1.0."""
    if (book := run["book"]) is None or method not in book["income"]:
        return None
    income, current = book["income"][method], book["current_income"]
    return {
        "method": method,
        "premium_kind": "gross" if method in run["commercial"] else "risk",
        "income": income,
        "current_income": current,
        "change": income / current - 1 if current else None,
        "loss_ratio": book["expected_claims"] / income,
        "confidence": run["outlook"] and run["outlook"]["confidences"][method],
    }
