"""The difference between two runs as tables, from its JSON result."""

from collections.abc import Iterator
from typing import Any

from pricing.reporting.listing import NOTHING, Listing, figure

Document = dict[str, Any]

_COEFFICIENTS = 12
_LAYOUTS = {"policies": ",", "claimants": ",", "classes": ","}


def difference_listings(found: Document) -> Iterator[Listing]:
    """What changed in the spec, the data, the parameters and the GLM."""
    sides = [f"{found[side]['name']}@{found[side]['version']}" for side in ("before", "after")]
    spec = [
        [key, *(NOTHING if value is None else str(value) for value in pair.values())]
        for key, pair in found["spec"].items()
    ]
    yield Listing("Spec", ["Key", *sides], spec, 3, "" if spec else "No key changed.")
    figures = found["portfolio"] | {"total premium": found["total"]}
    rows = [
        [key.replace("_", " ").capitalize()]
        + [figure(value, _LAYOUTS.get(key, ",.2f")) for value in pair.values()]
        + [figure(pair["after"] / pair["before"] - 1 if pair["before"] else None, "+.2%")]
        for key, pair in figures.items()
    ]
    same = "Both price the same stored portfolio." if found["same_portfolio"] else ""
    yield Listing("Data and total", ["", *sides, "Change"], rows, note=same)
    rows = [
        [name, *(_parameter(method, side) for side in ("before", "after"))]
        for name, method in found["methods"].items()
    ]
    choice = "Recommended: {before}, then {after}.".format(**found["recommended"])
    yield Listing("Parameters", ["Method", *sides], rows, note=choice)
    moved = [
        (model, column, pair["before"], pair["after"])
        for model in ("frequency", "severity")
        for column, pair in found["coefficients"][model].items()
    ]
    moved.sort(key=lambda entry: -abs((entry[2] or 0) - (entry[3] or 0)))
    rows = [[*entry[:2], *(figure(x, ".4f") for x in entry[2:])] for entry in moved[:_COEFFICIENTS]]
    title = "GLM coefficients that moved most"
    yield Listing(title, ["Model", "Coefficient", *sides], rows, 2, "" if rows else "None moved.")


def _parameter(method: Document, side: str) -> str:
    return (
        "failed" if method["status"][side] == "failed" else figure(method["parameter"][side], ".6f")
    )


def impact_overview(impacts: Document) -> Listing:
    """One row for each pair of methods."""
    rows, notes = [], []
    for impact in impacts.values():
        if "reason" in impact:
            notes.append(f"The impact is unknown: {impact['reason']}.")
            continue
        shares = impact["share_moving_more_than"].values()
        rows.append(
            [f"{impact['against']} → {impact['method']}", figure(impact["change"], "+.1%")]
            + [figure(share, ".1%") for share in shares]
        )
        if impact["unpriced_policies"]:
            notes.append(
                f"Left out, with no earlier premium: {impact['unpriced_policies']:,} policies."
            )
    headings = ["Premiums", "Overall", "Moving >5%", ">10%", ">25%"]
    return Listing("Impact on policies", headings, rows, note=" ".join(dict.fromkeys(notes)))


def impact_details(impact: Document) -> list[Listing]:
    """The distribution of changes, and what moves most."""
    if "reason" in impact:
        return []

    def band(entry: Document) -> str:
        low, high = (figure(entry[end], "+.0%") for end in ("from", "to"))
        if entry["from"] is None:
            return f"{high} or lower"
        return f"above {low}" if entry["to"] is None else f"{low} to {high}"

    def movers(title: str, heading: str, names: list[str], entries: list[Document]) -> Listing:
        rows = [
            [name, figure(entry["policies"], ","), figure(entry["before"]), figure(entry["after"])]
            + [figure(entry["change"], "+.1%")]
            for name, entry in zip(names, entries, strict=True)
        ]
        return Listing(title, [heading, "Policies", "Before", "After", "Change"], rows)

    shares = [[band(entry), figure(entry["share"], ".1%")] for entry in impact["distribution"]]
    levels, classes = impact["levels"], impact["classes"]
    return [
        Listing(
            f"Changes, {impact['against']} → {impact['method']}",
            ["Change", "Policies"],
            shares,
            shares=[entry["share"] for entry in impact["distribution"]],
        ),
        movers(
            "Levels that move most",
            "Level",
            [f"{x['factor']}={x['level']}" for x in levels],
            levels,
        ),
        movers(
            "Classes that move most",
            ", ".join(classes[0]["levels"]) if classes else "",
            [", ".join(x["levels"].values()) for x in classes],
            classes,
        ),
    ]
