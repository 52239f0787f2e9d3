"""The difference between two runs as tables, from its JSON result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pricing.ratemaking.comparison.impact_figures import Band, Impact, Moved
from pricing.records import Document
from pricing.reporting.listings.book import book_changes
from pricing.reporting.listings.covers import total_changes
from pricing.reporting.listings.listing import Listing, figure, rate
from pricing.reporting.wording import label_of, plain_value
from pricing.runs.comparing.pairs import Change

_COEFFICIENTS, _RELATIVITIES = 12, 60
_SOURCES = ("policies", "claims", "portfolio")
_LAYOUTS = {"policies": ",", "claimants": ",", "classes": ","}


def difference_listings(found: Document) -> Iterator[Listing]:
    """What changed in the spec, the data, the parameters, and the tables or else the GLM."""
    sides = [label_of(found[side]) for side in ("before", "after")]
    if found.get("book"):
        yield book_changes(found["book"], next(iter(found["impact"].values())), sides)
    yield spec_changes(found["spec"], sides)
    # The total is of all the years, so that of other data tells nothing of the rates.
    figures = found["portfolio"] | (
        {"total premium": found["total"]} if found["same_portfolio"] else {}
    )
    yield data_changes(figures, sides, found["same_portfolio"])
    if not (covers := found.get("covers")):
        yield from _prices_moved(found, sides)
        return
    yield total_changes(covers, sides, found["same_portfolio"])
    for name, cover in covers.items():
        for listing in _prices_moved(cover, sides) if all(cover["total"].values()) else ():
            yield replace(listing, title=f"{name}: {listing.title}")


def _prices_moved(found: Document, sides: Sequence[str]) -> Iterator[Listing]:
    rows = [
        [name, *(_parameter(method, side) for side in ("before", "after"))]
        for name, method in found["methods"].items()
    ]
    choice = "Recommended: {before}, then {after}.".format(**found["recommended"])
    yield Listing("Parameters", ["Method", *sides], rows, note=choice)
    # A difference that a schedule recorded under version 0.1.0 has no relativities.
    if all((tables := found.get("relativities") or {"after": None}).values()):
        yield from relativities(tables["before"], tables["after"], sides)
        return
    moved = [
        (model, column, pair["before"], pair["after"])
        for model in ("frequency", "severity")
        for column, pair in found["coefficients"][model].items()
    ]
    moved.sort(key=lambda entry: -abs((entry[2] or 0) - (entry[3] or 0)))
    rows = [[*entry[:2], *(figure(x, ".4f") for x in entry[2:])] for entry in moved[:_COEFFICIENTS]]
    title = "GLM coefficients that moved most"
    yield Listing(title, ["Model", "Coefficient", *sides], rows, 2, "" if rows else "None moved.")


def real_changes(pairs: Mapping[str, Change]) -> dict[str, Change]:
    """A run on a stored portfolio names no files, and that is no change of them."""
    stored = pairs.get("data.portfolio")
    if stored is None or None not in stored.values():
        return dict(pairs)
    names = set(_SOURCES)
    if None in pairs.get("data.amount", {}).values():
        # Before 0.3 it had no keys for reading either. That changed only those that quotes use.
        from pricing.spec.data import Reading

        names |= Reading.model_fields.keys() - {"missing", "current_premium"}
    sources = [["data", name] for name in names]
    return {key: pair for key, pair in pairs.items() if key.split(".")[:2] not in sources}


def spec_changes(pairs: Mapping[str, Change], sides: Sequence[str]) -> Listing:
    """Each changed key, with its two values."""
    changed = real_changes(pairs)
    rows = [
        [key, plain_value(x["before"]), plain_value(x["after"])]
        for key, x in _with_whole_tables(changed).items()
    ]
    notes = ["One run took its data from a stored portfolio."] * (len(changed) < len(pairs))
    notes += [] if rows else ["No other key changed." if notes else "No key changed."]
    return Listing("Spec", ["Key", *sides], rows, 3, " ".join(notes))


def _with_whole_tables(pairs: Mapping[str, Change]) -> dict[str, Change]:
    """A key that is a number on one side and a table on the other is one change, not several."""
    found = dict(pairs)
    for key, pair in pairs.items():
        if parts := [name for name in found if name.startswith(f"{key}.")]:
            entries = {name.removeprefix(f"{key}."): found.pop(name) for name in parts}
            if pair["after"] is None:
                found[key] = pair | {"after": {at: x["after"] for at, x in entries.items()}}
            else:
                found[key] = pair | {"before": {at: x["before"] for at, x in entries.items()}}
    return found


def data_changes(pairs: Mapping[str, Change], sides: Sequence[str], same: bool) -> Listing:
    """The figures of two portfolios, which may be one and the `same`."""
    rows = []
    for key, pair in pairs.items():
        before, after = pair["before"], pair["after"]
        if isinstance(before, str) or isinstance(after, str):
            cells = [plain_value(before), plain_value(after), ""]
        else:
            cells = [figure(value, _LAYOUTS.get(key, ",.2f")) for value in (before, after)]
            cells.append(figure(after / before - 1 if before else None, "+.2%"))
        rows.append([key.replace("_", " ").capitalize(), *cells])
    note = "Both price the same stored portfolio." if same else ""
    title = "Data and total" if "total premium" in pairs else "Data"
    return Listing(title, ["", *sides, "Change"], rows, note=note)


def relativities(before: Document, after: Document, sides: Sequence[str]) -> Iterator[Listing]:
    """Two rating tables side by side, term by term."""
    old, new = (
        {" × ".join(term["factors"]): _by_level(term) for term in table["terms"]}
        for table in (before, after)
    )
    headings, bases = [*sides, "Change"], (before["base"], after["base"])
    row = ["Base rate", *map(rate, bases), figure(bases[1] / bases[0] - 1, "+.1%")]
    note = "A relativity is to its term's base level, which may differ between the two."
    yield Listing("Rating table", ["", *headings], [row], note=note)
    for name in new | old:
        earlier, later = old.get(name, {}), new.get(name, {})
        changes = {x: later[x] / earlier[x] - 1 for x in later if x in earlier}
        if earlier == later:
            yield Listing(name, [], [], note="No relativity changed.")
            continue
        levels = list(later | earlier)
        shown = set(sorted(levels, key=lambda x: -abs(changes.get(x, 0)))[:_RELATIVITIES])
        rows = [
            [x, figure(earlier.get(x), ".4f"), figure(later.get(x), ".4f")]
            + [figure(changes.get(x), "+.1%")]
            for x in levels
            if x in shown
        ]
        note = f"The {len(rows)} levels that move most, of {len(levels):,}."
        yield Listing(name, ["Level", *headings], rows, note=note * (len(rows) < len(levels)))


def _by_level(term: Document) -> dict[str, float]:
    return {", ".join(row["levels"].values()): row["relativity"] for row in term["rows"]}


def kind_sentence(impact: Impact) -> str:
    """Which premiums an impact compares."""
    gross = impact.get("premium_kind") == "gross"
    if impact["against"] != "current":
        return f"This compares {'gross' if gross else 'risk'} premiums of both runs."
    if gross:
        return "This compares gross premiums with the current ones."
    return (
        "This compares risk premiums with the current ones. If those include expenses, the change "
        "is understated; add [commercial] to the spec."
    )


def _parameter(method: Document, side: str) -> str:
    return (
        "failed" if method["status"][side] == "failed" else figure(method["parameter"][side], ".6f")
    )


def impact_overview(impacts: Document) -> Listing:
    """One row for each pair of methods."""
    rows, notes = [], []
    # Against the current premiums, one impact stands under both its method and "current".
    for impact in {(x["against"], x["method"]): x for x in impacts.values()}.values():
        if "reason" in impact:
            notes.append(f"The impact is unknown: {impact['reason']}.")
            continue
        shares = impact["share_moving_more_than"].values()
        rows.append(
            [f"{impact['against']} → {impact['method']}", impact.get("premium_kind", "risk")]
            + [figure(impact["change"], "+.1%")]
            + [figure(share, ".1%") for share in shares]
        )
        if impact["against"] == "current" and impact.get("premium_kind") != "gross":
            notes.append(kind_sentence(impact))
        if impact["unpriced_policies"]:
            notes.append(
                f"Left out, with no earlier premium: {impact['unpriced_policies']:,} policies."
            )
    headings = ["Methods", "Premiums", "Overall", "Moving >5%", ">10%", ">25%"]
    return Listing("Impact on policies", headings, rows, 2, " ".join(dict.fromkeys(notes)))


def band_name(band: Band) -> str:
    """As in "Up 5% to 10%"."""
    low, high = band["from"], band["to"]
    if low is None or high is None:
        return f"Down {-high:.0%} or more" if high else f"Up over {low:.0%}"
    if low < 0 < high:
        return f"Within {high:.0%}"
    return f"Up {low:.0%} to {high:.0%}" if low > 0 else f"Down {-high:.0%} to {-low:.0%}"


def distribution(impact: Impact, brief: bool = False) -> Listing:
    """The share of policies in each band of change. If `brief`, it has no title or note."""
    names = [impact[key] for key in ("against", "method") if key in impact]
    bands, methods = impact["distribution"][::-1], " → ".join(names)
    used = [at for at, entry in enumerate(bands) if entry["share"]]
    bands = [entry.copy() for entry in bands[used[0] : used[-1] + 1]]
    # "10% to 25%" would seem to break a cap of 15%.
    if (bands[0]["from"] or 0) > 0:
        bands[0]["to"] = None
    if (bands[-1]["to"] or 0) < 0:
        bands[-1]["from"] = None
    return Listing(
        "" if brief else "How far premiums move" + f", {methods}" * (len(set(names)) > 1),
        ["Change", "Policies"],
        [[band_name(entry), figure(entry["share"], ".1%")] for entry in bands],
        note="" if brief else kind_sentence(impact),
        shares=[entry["share"] for entry in bands],
    )


def impact_details(impact: Impact) -> list[Listing]:
    """The distribution of changes, and what moves most."""
    if "reason" in impact:
        return []

    def movers(title: str, heading: str, names: list[str], entries: Sequence[Moved]) -> Listing:
        rows = [
            [name, figure(entry["policies"], ","), figure(entry["before"]), figure(entry["after"])]
            + [figure(entry["change"], "+.1%")]
            for name, entry in zip(names, entries, strict=True)
        ]
        return Listing(title, [heading, "Policies", "Before", "After", "Change"], rows)

    levels, classes = impact["levels"], impact["classes"]
    return [
        distribution(impact),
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
