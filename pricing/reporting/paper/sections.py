"""The paper's sections in their order. Each stands on its own, as a tab of the run's page does."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pricing.errors import NotFoundError
from pricing.reporting import run_charts
from pricing.reporting.html import templates
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings import data as data_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing, facts, figure, moment
from pricing.reporting.listings.models import CURVE_TITLES, model_listings
from pricing.reporting.paper import evidence
from pricing.reporting.paper.income import build_up
from pricing.reporting.paper.proposal import first_page
from pricing.reporting.paper.subject import Document, Paper
from pricing.reporting.paper.term_charts import term_charts
from pricing.reporting.paper.terms import TermView, term_views
from pricing.reporting.wording import METHOD_LINES, label_of, toml_value
from pricing.runs.difference import flat_keys

# Charts take most of a section's time, so many terms are spread over several.
_TERMS_A_SECTION = 8
_SHOWN_CLASSES, _SHOWN_FACTORS, _SHOWN_LEVELS = 40, 6, 25


class _Section(NamedTuple):
    title: str
    template: str
    content: Callable[[Paper], dict[str, Any]]


def titles(paper: Paper) -> dict[str, str]:
    """By key, the sections that this paper has."""
    return {key: section.title for key, section in _sections(paper)}


def section_html(paper: Paper, key: str) -> str:
    """One section, with everything in it escaped."""
    if (section := dict(_sections(paper)).get(key)) is None:
        raise NotFoundError(f"the paper has no part '{key}'")
    template = templates().get_template(f"paper/{section.template}.html")
    return template.render(section.content(paper), paper=paper, run=paper.run, key=key)


def _sections(paper: Paper) -> Iterator[tuple[str, _Section]]:
    yield "proposal", _Section("Proposal", "proposal", first_page)
    terms = term_views(paper)
    for number, start in enumerate(range(0, len(terms), _TERMS_A_SECTION), 1):
        content = partial(_relativities, terms[start : start + _TERMS_A_SECTION])
        key, title = (f"-{number}", f" {number}") if start else ("", "")
        yield f"relativities{key}", _Section(f"Relativities{title}", "relativities", content)
    yield "impact", _Section("Impact", "impact", _impact)
    if len(paper.run["gini"]["in_sample"]) > 1 or paper.held_out or paper.allocation.table:
        yield "evidence", _Section("Evidence", "evidence", _evidence)
    yield "data", _Section("Data", "data", _data)
    yield "methods", _Section("Methods", "methods", _methods)
    yield "models", _Section("Models", "models", _models)


def _relativities(terms: list[TermView], paper: Paper) -> dict[str, Any]:
    return {"terms": [(term, term_charts(term, paper.method)) for term in terms]}


def _impact(paper: Paper) -> dict[str, Any]:
    listings, changed = [build_up(paper)], []
    if paper.impact:
        spread, levels, _ = change_listings.impact_details(paper.impact)
        listings += [replace(spread, title=f"Changes on {paper.baseline}"), levels]
    follows = paper.briefing["follows"]
    if follows and (found := paper.findings.current_impact(paper.method)):
        spread = change_listings.distribution(found | {"against": "current"})
        title = f"Changes on the current premiums: {figure(found['change'], '+.1%')} in all"
        listings.append(replace(spread, title=title))
    if follows:
        sides = [label_of(follows), paper.label]
        changed = [change_listings.spec_changes(paper.briefing["changes"]["spec"], sides)]
    return {"listings": listings, "changed": changed}


def _evidence(paper: Paper) -> dict[str, Any]:
    return {
        "deviance": evidence.deviance(paper),
        "lifts": evidence.lift_charts(paper),
        "table_fit": evidence.table_fit(paper),
        "restrictions": evidence.restriction_costs(paper),
        "lorenz": evidence.lorenz_charts(paper),
    }


def _data(paper: Paper) -> dict[str, Any]:
    run = paper.run
    spec = [(key, toml_value(value)) for key, value in flat_keys(run["spec"]).items()]
    return {
        "listings": [data_listings.reconciliation(run), data_listings.portfolio(run)],
        "calibration": run["calibration"] and data_listings.calibration_sentence(run),
        "provenance": _provenance(run, paper.submission),
        "spec": facts("", spec),
    }


def _provenance(run: Document, submission: Document | None) -> Listing:
    origin = run["provenance"]
    versions = {"pricing": origin["package_version"]} | origin["libraries"]
    return facts(
        "Provenance",
        [
            ("Run", f"{label_of(run)}, id {run['run']}"),
            ("Author", run["author"]),
            ("Finished", moment(run["finished_at"])),
            ("Source", f"{origin['source']}, stored as portfolio {origin['portfolio']}"),
            ("Content hash", origin["content_hash"]),
            ("Seed", origin["seed"]),
            ("Software", ", ".join(f"{name} {version}" for name, version in versions.items())),
        ],
    )


def _methods(paper: Paper) -> dict[str, Any]:
    run, names = paper.run, paper.findings.priced
    source = paper.allocation.summary.get("source")
    explained = dict.fromkeys([*run["methods"], *filter(None, [source])])
    largest = run_listings.largest_classes(paper.digest["largest_classes"], _SHOWN_CLASSES)
    wide = len(largest[0]["levels"]) > _SHOWN_FACTORS
    levels = paper.sensitivity()
    return {
        "lines": facts("", ((name, METHOD_LINES[name]) for name in explained)),
        "methods": run_listings.methods(run, paper.method),
        "commercial": run["commercial"] and run_listings.commercial(run, paper.method),
        "gini": [
            run_listings.gini_matrix(run, sample, paper.method)
            for sample in ("holdout", "in_sample")
            if len(run["gini"][sample] or ()) > 1
        ],
        "concentration": run_listings.concentration(run),
        "total_sentence": run_listings.total_sentence(run),
        "distribution": run_charts.total_distribution(paper.findings)
        if run["total"]["level"]
        else None,
        "sensitivity": run_listings.sensitivity(levels) if levels else None,
        "premium_charts": run_charts.premium_charts(paper.findings, paper.digest, paper.method),
        "classes": [
            run_listings.class_table(run, largest, names, loadings)
            for loadings in (() if wide else (False, True))
        ],
    }


def _models(paper: Paper) -> dict[str, Any]:
    models = paper.findings.models
    return {
        "models": list(model_listings(paper.run)),
        "curves": {
            title: charts
            for name, title in CURVE_TITLES.items()
            if name in models and models[name].predictor
            if (charts := run_charts.coefficient_curves(paper.findings, name))
        },
        "columns": len(paper.findings.encoding.columns),
        "one_ways": [
            data_listings.one_way(name, found, paper.method, _SHOWN_LEVELS)
            for name, found in paper.digest["one_ways"].items()
        ],
    }
