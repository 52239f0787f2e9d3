"""The book in force, whose figures lead wherever a run is shown."""

from collections.abc import Mapping, Sequence

from pricing.ratemaking.comparison.book_figures import BookFigures
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.reporting.listings.listing import NOTHING, Listing, figure
from pricing.reporting.listings.years import chance


def book_sentence(book: BookFigures) -> str:
    """Its income, its rate change and its loss ratio."""
    said = "{income:,.0f} a year in {premium_kind} premiums by {method}".format(**book)
    if book["current_income"]:
        said += f", {figure(book['change'], '+.1%')} on today's {book['current_income']:,.0f}"
    return f"{said}; expected loss ratio {book['loss_ratio']:.1%}"


def book_changes(
    books: Mapping[str, BookFigures | None], impact: Impact, sides: Sequence[str]
) -> Listing:
    """Each run's own book side by side, under the rate change from the one to the other."""
    titles = ["Method", "Income", "Expected loss ratio", "On its current premiums"]
    titles.append("Chance that risk premiums suffice")
    rows = [list(row) for row in zip(titles, *map(_column, books.values()), strict=True)]
    rows = [row for row in rows if row[1:] != [NOTHING] * 2]
    earlier = "the current premiums" if impact["against"] == "current" else sides[0]
    note = "Each run has its own book, so the income also moves with the book's size and mix."
    if impact.get("change") is not None:
        change = f"{figure(impact['change'], '+.1%')} {impact.get('premium_kind', 'risk')}"
        rows.insert(0, [f"Rate change on {earlier}", "", change])
        note += f" The rate change prices the book of {sides[1]} both ways."
    return Listing("The book in force", ["", *sides], rows, note=note, marked=[0])


def _column(book: BookFigures | None) -> list[str]:
    if book is None:
        return [NOTHING] * 5
    return [
        book["method"],
        "{income:,.0f} {premium_kind}".format(**book),
        figure(book["loss_ratio"], ".1%"),
        figure(book["change"], "+.1%"),
        NOTHING if book["confidence"] is None else chance(book["confidence"]),
    ]
