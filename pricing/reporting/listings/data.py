"""What a run read, and how well its models add up to it, from its JSON result."""

from collections.abc import Mapping
from typing import Any

from pricing.records import Document
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.wording import toml_value


def reconciliation(run: Document) -> Listing:
    """From the source's rows and amounts to those that were priced."""
    read, portfolio, data = run["reconciliation"], run["portfolio"], run["spec"]["data"]
    columns = ["rows", *["claim_rows"] * ("claim_rows_read" in read), "amount"]

    def cells(figures: list[float]) -> list[str]:
        return [*(figure(x, ",") for x in figures[:-1]), figure(figures[-1])]

    kept = [read[f"{column}_read"] for column in columns]
    rows = [["Read from the source", *cells(kept)]]
    for label, key in (("Filtered out", "filtered"), ("Left out as invalid", "excluded")):
        gone = [-read.get(f"{column}_{key}", 0) for column in columns]
        kept = [left + change for left, change in zip(kept, gone, strict=True)]
        if key == "excluded" or any(gone):
            rows.append([label, *cells(gone)])
    is_developed = data.get("development") or data.get("development_tail") or run.get("covers")
    if round(added := portfolio["claim_total"] - kept[-1], 2) and (
        is_developed or data["trend"] != 1
    ):
        label = "Development and trend" if is_developed else "Trend"
        rows.append([label, *[""] * (len(columns) - 1), figure(added)])
    rows.append(["Priced", *cells([portfolio["policies"], *kept[1:-1], portfolio["claim_total"]])])
    headings = ["", "Policy rows", *["Claim rows"] * (len(columns) == 3), "Claims"]
    note = " ".join(
        f"{key} = {toml_value(data[key])}."
        for key in ("where", "claims_where", "period", "trend")
        if data.get(key) and data[key] != 1
    )
    if data.get("period") and run["book"]:
        note += " The latest year is the book in force: {policies:,} rows.".format(**run["book"])
    return Listing("Reconciliation", headings, rows, note=note, marked=[len(rows) - 1])


def portfolio(run: Document) -> Listing:
    """Its size and its claims."""
    found = run["portfolio"]
    rows = [
        ["Exposure in years", figure(found["exposure"])],
        ["Claimants", figure(found["claimants"], ",")],
        ["Claimants a year", figure(found["claimants"] / found["exposure"], ".2%")],
        ["Claims a year of exposure", figure(found["claim_total"] / found["exposure"])],
        ["Risk classes", figure(found["classes"], ",")],
    ]
    return Listing("Portfolio", [], rows)


def calibration_sentence(run: Document) -> str:
    """The fitted claims against those that the models saw."""
    parts = run.get("covers", {}).values() or [run]
    capped = " (after the cap)" * any(part["spec"]["data"].get("cap") for part in parts)
    return "{fitted:,.0f} fitted against {actual:,.0f} actual{0}, a ratio of {ratio:.3f}".format(
        capped, **run["calibration"]
    )


def one_way(factor: str, found: Mapping[str, Any], method: str, most: int) -> Listing:
    """The levels with most exposure, in their usual order. Amounts are for one year of it."""
    years, actual, expected = found["exposure"], found["modelled"], found["expected"]
    exposed = [at for at, exposure in enumerate(years) if exposure > 0]
    rows = [
        [found["levels"][at], figure(years[at], ",.0f")]
        + [figure(amounts[at] / years[at]) for amounts in (actual, expected)]
        + [figure(actual[at] / expected[at])]
        + [figure(found["actual"][at] / found["premiums"][method][at], ".0%")]
        for at in sorted(sorted(exposed, key=lambda at: -years[at])[:most])
    ]
    headings = ["Level", "Years", "Actual", "Expected", "A/E", "Loss ratio"]
    omitted = len(years) - len(rows)
    return Listing(
        factor, headings, rows, note=f"Smaller levels not shown: {omitted:,}." * bool(omitted)
    )
