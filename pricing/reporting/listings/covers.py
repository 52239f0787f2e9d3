"""A run's covers side by side, from its JSON result."""

from collections.abc import Iterator

from pricing.notices import listed
from pricing.records import Document
from pricing.reporting.listings.listing import NOTHING, Listing, figure


def cover_runs(run: Document) -> dict[str, Document]:
    """Each cover in the form of a run, for the listings that show one."""
    shared = {key: value for key, value in run.items() if key != "covers"}
    return {name: shared | own for name, own in run.get("covers", {}).items()}


def shares(run: Document) -> Listing | None:
    """How the one total is shared."""
    if not run.get("covers") or not run["total"]:
        return None
    rows = []
    for name, part in (run["covers"] | {"Whole policies": run}).items():
        found, total = part["portfolio"], part["total"]
        rows.append(
            [name, figure(found["exposure"], ",.0f"), figure(found["claimants"], ",")]
            + [figure(total["mean"], ",.0f"), figure(total.get("margin_share", 1), ".1%")]
            + [figure(total["amount"], ",.0f"), figure(total["amount"] / total["mean"] - 1, "+.1%")]
        )
    headings = [
        "Cover",
        "Years",
        "Claimants",
        "Mean claims",
        "Of the margin",
        "Collects",
        "Loading",
    ]
    note = (
        "Risk premiums, over all the portfolio's years. A cover collects its mean, and of the "
        "margin the share that it adds to the variance of the whole."
    )
    if flat := [name for name, cover in run["covers"].items() if cover["flat"]]:
        note += f" At a flat rate, for want of claims: {listed(flat)}."
    title = "The total, shared among the covers"
    return Listing(title, headings, rows, note=note, marked=[len(rows) - 1])


def books(run: Document, method: str) -> Listing | None:
    """What each cover is expected to cost the book in force, and what a method charges for it."""
    if not run.get("covers") or run["methods"][method]["status"] != "ok":
        return None
    used, rows, sums = run["methods"][method]["covers"], [], [0.0, 0.0]
    for name, cover in run["covers"].items():
        book, own = cover["book"], cover["methods"][used[name]]
        claims, income = book["expected_claims"], book["income"][used[name]]
        how = "flat rate" if cover["flat"] else used[name]
        how += f" of {own['source']}" if "source" in own and not cover["flat"] else ""
        rows.append([name, how, *_book_cells(book, claims, income)])
        sums = [sums[0] + claims, sums[1] + income]
    rows.append(["Whole policies", method, *_book_cells(run["book"], *sums)])
    headings = ["Cover", "Priced by", "Years", "Expected claims", "Risk premiums"]
    headings += ["For a year", "Paid today", "Claims on that"]
    note = "For the book in force. Costs, the minimum and any caps apply once, to a policy's sum."
    return Listing("The covers", headings, rows, 2, note, [len(rows) - 1])


def _book_cells(book: Document, claims: float, income: float) -> list[str]:
    current = book["current_income"]
    return [
        *(figure(x, ",.0f") for x in (book["exposure"], claims, income)),
        figure(income / book["exposure"]),
        figure(current, ",.0f"),
        figure(claims / current if current else None, ".1%"),
    ]


def claim_accounts(run: Document) -> Listing | None:
    """Every amount that was read, once."""
    read = run["reconciliation"]
    if "covers" not in read:
        return None
    keys = ("amount_kept", "amount_not_held", "amount_invalid")
    rows = [
        [name, figure(cover["policies"], ","), *(figure(cover[key]) for key in keys)]
        + [figure(sum(cover[key] for key in keys))]
        for name, cover in read["covers"].items()
    ]
    in_covers = sum(cover[key] for cover in read["covers"].values() for key in keys)
    others = {"In no cover": read["amount_in_no_cover"]}
    if round(rest := read["amount_read"] - in_covers - read["amount_in_no_cover"], 2):
        others["Filtered out"] = rest
    others["Read from the source"] = read["amount_read"]
    rows += [[label, *[""] * 4, figure(amount)] for label, amount in others.items()]
    headings = ["Cover", "Policies", "Priced", "Not held", "Invalid", "In all"]
    note = (
        "As read, before development and trend. Not held: the policy lacks the cover. The "
        "reconciliation counts those as invalid, and claims in no cover as filtered out."
    )
    return Listing("Claims by cover", headings, rows, note=note, marked=[len(rows) - 1])


def overview(run: Document, method: str | None) -> Iterator[Listing]:
    """What `show` and a notebook say of the covers. A run without any gives nothing."""
    yield from filter(None, [shares(run), books(run, method or run["recommended"])])


def total_changes(covers: Document, sides: list[str], same: bool) -> Listing:
    """What each cover collects in two runs. Only on the `same` portfolio is that a change."""
    rows = []
    for name, found in covers.items():
        before, after = found["total"]["before"], found["total"]["after"]
        change = figure(after / before - 1, "+.2%") if same and before and after else NOTHING
        rows.append([name, figure(before), figure(after), change])
    note = "Risk premiums, each over all the years of its own run's portfolio."
    return Listing("The total of each cover", ["Cover", *sides, "Change"], rows, note=note)
