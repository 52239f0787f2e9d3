"""The answer of a run as tables, from its JSON result."""

from collections.abc import Sequence
from typing import Any

from pricing.reporting.listing import NOTHING, Listing, facts, figure, moment
from pricing.worst_case import threat

Document = dict[str, Any]


def total_sentence(run: Document) -> str:
    """How the total came about."""
    total, spec = run["total"], run["spec"]["total"]
    if total["method"] == "fixed":
        return "given in the spec"
    if total["method"] == "standard-formula":
        return f"standard formula, σ = {spec['sigma']:g}"
    quantile = f"{100 * total['level']:g}% quantile"
    if total["method"] == "exact":
        return f"exact {quantile} of the resampled claim total"
    kind = "resamples" if total["method"] == "bootstrap" else "simulated years"
    refit = ", with refitting" if spec["refit"] else ""
    error = figure(total["standard_error"], ",.0f")
    return f"{quantile} of {spec['replicates']:,} {kind}{refit}; standard error {error}"


def overview(run: Document) -> Listing:
    """The portfolio, the total and the choice."""
    pairs = []
    if portfolio := run["portfolio"]:
        size = "{policies:,} policies, {exposure:,.0f} years, {classes:,} risk classes"
        claims = "{claim_total:,.2f} from {claimants:,} claimants"
        pairs += [("Portfolio", size.format(**portfolio)), ("Claims", claims.format(**portfolio))]
    if run["total"]:
        pairs.append(("Total premium", f"{figure(run['total']['amount'])} ({total_sentence(run)})"))
    if run["recommendation"]:
        pairs.append(("Recommended", run["recommendation"]["message"]))
    if run["status"] != "succeeded":
        pairs.append(("Jobs done", "{succeeded} of {total}".format(**run["jobs"])))
    return facts(f"{run['name']}@{run['version']} (run {run['run']}): {run['status']}", pairs)


def worst_case(row: Document) -> Document | None:
    """The best challenger's index in one row of a Gini matrix, as the min-max choice takes it."""
    return max(row.values(), key=lambda gini: threat(**gini), default=None)


def methods(run: Document) -> Listing:
    """One row a method."""
    evidence = run["recommendation"]["evidence"] if run["recommendation"] else "in_sample"
    matrix, rows = run["gini"][evidence] or {}, []
    for name, method in run["methods"].items():
        if method["status"] != "ok":
            rows.append([name, "failed", *[NOTHING] * 5])
            continue
        worst = worst_case(matrix.get(name, {}))
        rows.append(
            [
                name,
                figure(method["parameter"], ".6f"),
                figure(method.get("achieved_level"), ".4f"),
                figure(method["lowest_premium"]),
                figure(method["highest_premium"]),
                figure(method["below_pure_premium"], ","),
                _with_error(worst),
            ]
        )
    where = "held out" if evidence == "holdout" else "in sample"
    notes = [f"Worst Gini: the best rival's index {where}; lower is better."]
    notes += [
        f"{name} was given its parameter, and collects {figure(method['total'])}."
        for name, method in run["methods"].items()
        if method.get("solved") is False
    ]
    headings = [
        "Method",
        "Parameter",
        "Achieved level",
        "Lowest",
        "Highest",
        "Below pure",
        "Worst Gini",
    ]
    marked = [at for at, row in enumerate(rows) if row[0] == run["recommended"]]
    return Listing("Methods", headings, rows, note=" ".join(notes), marked=marked)


def _with_error(gini: Document | None) -> str:
    return f"{figure(gini['index'])} ± {figure(gini['standard_error'])}" if gini else NOTHING


def gini_matrix(run: Document, sample: str) -> Listing:
    """Bases down the side and challengers along the top."""
    matrix = run["gini"][sample]
    rows = [
        [base, *(figure(row[name]["index"]) if name in row else NOTHING for name in matrix)]
        + [_with_error(worst_case(row))]
        for base, row in matrix.items()
    ]
    return Listing(
        "Gini indices, " + ("held out" if sample == "holdout" else "in sample"),
        ["Base", *matrix, "Worst case"],
        rows,
        note="In percent. Positive: the column's method finds business that the base misprices.",
        marked=[at for at, base in enumerate(matrix) if base == run["recommended"]],
    )


def largest_classes(run: Document, most: int) -> list[Document]:
    """The classes with most exposure, in their usual order."""
    classes = run["classes"]
    kept = sorted(range(len(classes)), key=lambda at: -classes[at]["exposure"])[:most]
    return [classes[at] for at in sorted(kept)]


def class_table(
    run: Document, classes: Sequence[Document], names: Sequence[str], loadings: bool = False
) -> Listing:
    """Premiums, or loadings, of some classes by some methods."""
    factors, key = list(classes[0]["levels"]), "loadings" if loadings else "premiums"
    rows = [
        [
            *entry["levels"].values(),
            figure(entry["exposure"], ",.0f"),
            figure(entry["pure_premium"]),
        ]
        + [figure(entry[key][name], "+.1%" if loadings else ",.2f") for name in names]
        for entry in classes
    ]
    note = ""
    if len(classes) < len(run["classes"]):
        note = (
            f"The {len(classes):,} classes with most exposure, of {len(run['classes']):,}. "
            "The export has them all."
        )
    title = "Loadings on the pure premium" if loadings else "Premiums for one policy-year"
    return Listing(title, [*factors, "Years", "Pure", *names], rows, len(factors), note)


def runs(found: Sequence[Document]) -> Listing:
    """The list of runs."""
    rows = [
        [
            str(run["run"]),
            f"{run['name']}@{run['version']}",
            run["status"],
            run["author"] or NOTHING,
            moment(run["created_at"]),
            run["recommended"] or NOTHING,
            figure(run["total"], ",.0f"),
        ]
        for run in found
    ]
    return Listing("", ["Run", "Name", "Status", "Author", "Started", "Choice", "Total"], rows, 6)


def sensitivity(levels: Sequence[Document]) -> Listing:
    """The total, and each method's parameter and range of premiums, at each level κ."""
    rows = [["Total", "", *(figure(level["total"], ",.0f") for level in levels)]]
    for name in levels[0]["methods"]:
        found = [level["methods"][name] for level in levels]
        ranges = [
            "{lowest_premium:,.0f} to {highest_premium:,.0f}".format(**method)
            if method["status"] == "ok"
            else "out of reach"
            for method in found
        ]
        rows.append(
            [name, "parameter", *(figure(method.get("parameter"), ".6f") for method in found)]
        )
        rows.append(["", "premiums", *ranges])
    headings = ["Level κ", "", *(f"{100 * level['level']:g}%" for level in levels)]
    return Listing("The effect of the level", headings, rows, labels=2, marked=[0])
