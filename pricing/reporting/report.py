"""The report of a run: the answer first, then the evidence."""

from typing import Any

from sqlalchemy.orm import Session

from pricing.ratemaking.comparison.one_way import OneWay, one_way
from pricing.ratemaking.result import Result
from pricing.ratemaking.sensitivity import sensitivity
from pricing.reporting import change_listings, run_charts, run_listings
from pricing.reporting.html import standalone_page, templates
from pricing.reporting.listing import Listing, facts, figure, moment
from pricing.reporting.model_listings import CURVE_TITLES, model_listings
from pricing.runs.changes import Changes
from pricing.runs.difference import flat_keys
from pricing.runs.documents import run_facts
from pricing.store.portfolios import find_portfolio
from pricing.store.results import load_result
from pricing.store.tables.runs import RunRow

_OPEN_CLASSES, _FOLDED_CLASSES = 40, 2500
_MOST_LEVELS = 25


def report_page(session: Session, run: RunRow) -> str:
    """A self-contained HTML page for a run that has succeeded."""
    return standalone_page(f"Repricing report: {run.label}", report_body(session, run))


def report_body(session: Session, run: RunRow) -> str:
    """The report's sections, which the web service shows too."""
    result = load_result(session, run)
    document = result.to_dict() | run_facts(session, run)
    method, names = result.recommended or "", list(result.premiums)
    rates = (result.class_table.class_columns()["pure_premium"], result.premiums[method])
    by_factor = [
        one_way(result.figures, *rates, name, _MOST_LEVELS) for name in result.encoding.factors
    ]
    largest = run_listings.largest_classes(document, _OPEN_CLASSES)
    more = run_listings.largest_classes(document, _FOLDED_CLASSES)
    levels = sensitivity(result)
    context: dict[str, Any] = {
        "run": document,
        "total_sentence": run_listings.total_sentence(document),
        "dial": _dial(document),
        "methods": run_listings.methods(document),
        "data": _data(document),
        "distribution": run_charts.total_distribution(result) if levels else None,
        "sensitivity": run_listings.sensitivity(levels) if levels else None,
        "models": list(model_listings(document)),
        "curves": {
            title: run_charts.coefficient_curves(result, name)
            for name, title in CURVE_TITLES.items()
            if name in result.models and result.models[name].predictor
        },
        "columns": len(result.encoding.columns),
        "premium_charts": [run_charts.premium_ranges(result), run_charts.loadings(result)],
        "classes": [run_listings.class_table(document, largest, names, x) for x in (False, True)],
        "more_classes": run_listings.class_table(document, more, names)
        if more != largest
        else None,
        "one_ways": [
            (run_charts.actual_against_expected(found, method), _one_way(found, method))
            for found in by_factor
        ],
        "lorenz": run_charts.lorenz_curves(result),
        "gini": [
            run_listings.gini_matrix(document, sample)
            for sample in ("holdout", "in_sample")
            if len(document["gini"][sample] or ()) > 1
        ],
        "concentration": _concentration(document),
        "impact": _impact(session, run, result),
        "provenance": _provenance(document),
        "spec": facts("Spec, with its defaults", flat_keys(run.spec).items()),
    }
    return templates().get_template("report.html").render(context)


def _dial(run: dict[str, Any]) -> str | None:
    """The method whose θ̄ heads the report."""
    names = [run["recommended"], "tsper", *run["methods"]]
    return next((name for name in names if "theta_bar" in run["methods"].get(name, {})), None)


def _data(run: dict[str, Any]) -> list[Listing]:
    read, portfolio, trend = run["reconciliation"], run["portfolio"], run["spec"]["data"]["trend"]
    kept = read["amount_read"] - read["amount_excluded"]
    rows = [
        ["Read from the source", figure(read["rows_read"], ","), figure(read["amount_read"])],
        [
            "Left out as invalid",
            figure(-read["rows_excluded"], ","),
            figure(-read["amount_excluded"]),
        ],
        *([[f"Trend of {trend:g}", "", figure(kept * (trend - 1))]] if trend != 1 else []),
        ["Priced", figure(portfolio["policies"], ","), figure(portfolio["claim_total"])],
    ]
    summary = [
        ["Exposure in years", figure(portfolio["exposure"])],
        ["Claimants", figure(portfolio["claimants"], ",")],
        ["Claimants a year", figure(portfolio["claimants"] / portfolio["exposure"], ".2%")],
        ["Claims a year of exposure", figure(portfolio["claim_total"] / portfolio["exposure"])],
        ["Risk classes", figure(portfolio["classes"], ",")],
    ]
    return [
        Listing("Reconciliation", ["", "Policies", "Claims"], rows, marked=[len(rows) - 1]),
        Listing("Portfolio", [], summary),
    ]


def _one_way(found: OneWay, method: str) -> Listing:
    columns = (found.levels, found.exposure, found.actual, found.expected, found.premium)
    rows = [
        [level, figure(years, ",.0f"), figure(actual), figure(expected), figure(actual / expected)]
        + [figure(actual / premium, ".0%")]
        for level, years, actual, expected, premium in zip(*columns, strict=True)
    ]
    headings = [found.factor, "Years", "Actual", "Pure", "A/E", f"Loss ratio, {method}"]
    note = f"{found.omitted:,} smaller levels are not shown." if found.omitted else ""
    return Listing("", headings, rows, note=note)


def _concentration(run: dict[str, Any]) -> Listing:
    found = {
        name: m["concentration_index"] for name, m in run["methods"].items() if m["status"] == "ok"
    }
    note = (
        "The exposure-weighted Gini index of a method's own premiums: how widely it spreads them."
    )
    return Listing("Concentration index", [*found], [[*map(figure, found.values())]], 0, note)


def _impact(session: Session, run: RunRow, result: Result) -> list[Listing]:
    if not find_portfolio(session, run.portfolio_id).has_current_premium:
        return []
    changes = Changes(session, run, result)
    impacts = {name: changes.since_current(name) for name in result.premiums}
    details = change_listings.impact_details(impacts[result.recommended or ""])
    return [change_listings.impact_overview(impacts), *details]


def _provenance(run: dict[str, Any]) -> Listing:
    origin = run["provenance"]
    versions = {"pricing": origin["package_version"]} | origin["libraries"]
    return facts(
        "",
        [
            ("Run", f"{run['name']}@{run['version']}, id {run['run']}"),
            ("Author", run["author"]),
            ("Finished", moment(run["finished_at"])),
            ("Source", f"{origin['source']}, stored as portfolio {origin['portfolio']}"),
            ("Content hash", origin["content_hash"]),
            ("Seed", origin["seed"]),
            ("Software", ", ".join(f"{name} {version}" for name, version in versions.items())),
        ],
    )
