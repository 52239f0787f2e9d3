"""The answer of a run as tables, from its JSON result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pricing.ratemaking.comparison.book_figures import book_figures
from pricing.ratemaking.comparison.leading import leading_method
from pricing.ratemaking.comparison.worst_case import challenger_rank
from pricing.records import Document
from pricing.reporting.listings.book import book_sentence
from pricing.reporting.listings.data import calibration_sentence
from pricing.reporting.listings.listing import NOTHING, Listing, facts, figure, rate
from pricing.reporting.listings.years import outlook_sentence
from pricing.reporting.wording import label_of, percent

if TYPE_CHECKING:
    from pricing.ratemaking.sensitivity import AtLevel


def total_sentence(run: Document) -> str:
    """How the total came about."""
    total, spec = run["total"], run["spec"]["total"]
    if (share := total.get("margin_share")) is not None:
        return f"its mean of {total['mean']:,.0f}, and {share:.1%} of the margin of all covers"
    if total["method"] == "fixed":
        return "given in the spec"
    if total["method"] == "standard-formula":
        return f"standard formula, σ = {spec['sigma']:g}"
    quantile = f"{100 * total['level']:g}% quantile"
    if total["method"] == "forecast":
        if (rate := spec.get("cost_of_capital")) is None:
            return f"{quantile} of the claims forecast"
        return f"the claims forecast, and {percent(rate)} of the way to their {quantile}"
    if total["method"] == "exact":
        return f"exact {quantile} of the resampled claim total"
    kind = "resamples" if total["method"] == "bootstrap" else "simulated years"
    refit = ", with refitting" if spec["refit"] else ""
    error = figure(total["standard_error"], ",.0f")
    return f"{quantile} of {spec['replicates']:,} {kind}{refit}; standard error {error}"


def overview(run: Document, chosen: str | None = None) -> Listing:
    """A stored run's status, and its outline so far."""
    pairs = outline(run, chosen)
    if run["status"] != "succeeded":
        pairs.append(("Jobs done", "{succeeded} of {total}".format(**run["jobs"])))
    return facts(f"{label_of(run)} (run {run['run']}): {run['status']}", pairs)


def outline(run: Document, chosen: str | None = None) -> list[tuple[str, str]]:
    """The book in force by the chosen or leading method, and then the whole portfolio."""
    pairs, years = [], len(run["periods"])
    priced = run["book"]["income"] if run["book"] else {}
    method = chosen if chosen and chosen in priced else leading_method(priced, run["recommended"])
    if book := book_figures(run, method):
        pairs.append(("Book in force", book_sentence(book)))
        pairs += [("Next year", outlook_sentence(run, method))] if run["outlook"] else []
    if portfolio := run["portfolio"]:
        size = "{policies:,} policies, {exposure:,.0f} years, {classes:,} risk classes"
        if years > 1:
            span = " to ".join(run["periods"][at]["period"].split(" to ")[at] for at in (0, -1))
            size = f"{span}: {size.replace(' policies', ' rows')}"
        claims = "{claim_total:,.2f} from {claimants:,} claimants"
        pairs += [("Portfolio", size.format(**portfolio)), ("Claims", claims.format(**portfolio))]
    if run["calibration"]:
        pairs.append(("Calibration", calibration_sentence(run)))
    if run["total"]:
        # Runs of earlier releases kept no periods, but their book shows that there were several.
        pooled = years > 1 or (book and run["book"]["policies"] < portfolio["policies"])
        amount = figure(run["total"]["amount"]) + " for all the years together" * bool(pooled)
        pairs.append(("Total premium", f"{amount} ({total_sentence(run)})"))
    if run["recommendation"]:
        pairs.append(("Recommended", run["recommendation"]["message"]))
    if table := run["methods"].get("table", {}).get("gaps"):
        found = run["methods"]["table"]
        fit = f"base rate {rate(found['base'])}, fitted to {found['source']}"
        pairs.append(("Rating table", f"{fit}; 99% is within {table['percentile_99']:.1%} of it"))
    return pairs


def worst_case(row: Document) -> Document | None:
    """The best challenger's index in one row of a Gini matrix, as the min-max choice takes it."""
    return max(row.values(), key=lambda gini: challenger_rank(**gini), default=None)


def methods(run: Document, chosen: str | None = None) -> Listing:
    """One row a method. The chosen one stands out, or else the recommended one."""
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
    if run.get("covers"):
        notes = ["Risk premiums of whole policies. Each cover has its own parameters and indices."]
    notes += [
        f"{name} was given its parameter, and collects {figure(method['total'])}."
        for name, method in run["methods"].items()
        if method.get("solved") is False
    ]
    notes += [
        f"{name} failed: {method['reason']}."
        for name, method in run["methods"].items()
        if method["status"] != "ok"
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
    if run.get("covers"):
        headings, *rows = ([row[0], *row[3:6]] for row in (headings, *rows))
    marked = [at for at, row in enumerate(rows) if row[0] == (chosen or run["recommended"])]
    return Listing("Methods", headings, rows, note=" ".join(notes), marked=marked)


def commercial(run: Document, chosen: str | None = None) -> Listing:
    """What each method's gross premiums collect from the book in force."""
    book, rows = run["book"], []
    for name, found in run["commercial"].items():
        income, current = found["income"], book["current_income"]
        rows.append(
            [
                name,
                figure(found["target"], ",.0f"),
                figure(income, ",.0f"),
                figure(income / current - 1 if current else None, "+.1%"),
                figure(book["expected_claims"] / income, ".1%"),
                figure(found["scale"], ".4f"),
                figure(found["capped_policies"], ","),
            ]
        )
    return Listing(
        "Gross premiums of the book in force",
        ["Method", "Target", "Income", "On current", "Loss ratio", "Scale", "Capped"],
        rows,
        note="The scale multiplies risk premiums, to make up for the caps and the minimum.",
        marked=[at for at, row in enumerate(rows) if row[0] == (chosen or run["recommended"])],
    )


def _with_error(gini: Document | None) -> str:
    return f"{figure(gini['index'])} ± {figure(gini['standard_error'])}" if gini else NOTHING


def gini_matrix(run: Document, sample: str, chosen: str | None = None) -> Listing:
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
        marked=[at for at, base in enumerate(matrix) if base == (chosen or run["recommended"])],
    )


def concentration(run: Document) -> Listing:
    """How widely each method spreads its premiums."""
    found = {
        name: m["concentration_index"] for name, m in run["methods"].items() if m["status"] == "ok"
    }
    note = (
        "The exposure-weighted Gini index of a method's own premiums: how widely it spreads them."
    )
    return Listing("Concentration index", [*found], [[*map(figure, found.values())]], 0, note)


def largest_classes(classes: Sequence[Document], most: int) -> list[Document]:
    """The classes with most exposure, in their usual order."""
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
    if len(classes) < (every := run["portfolio"]["classes"]):
        note = (
            f"The {len(classes):,} classes with most exposure, of {every:,}. "
            "The export has them all."
        )
    title = "Loadings on the pure premium" if loadings else "Premiums for one policy-year"
    return Listing(title, [*factors, "Years", "Pure", *names], rows, len(factors), note)


def sensitivity(levels: Sequence["AtLevel"]) -> Listing:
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
    note = "The total is of all the years. Unless it is forecast, it allows for chance alone."
    return Listing("The effect of the level", headings, rows, 2, note, [0])
