"""The data, the methods and the models, for those who check the work."""

from pricing.records import Document
from pricing.reporting import run_charts
from pricing.reporting.listings import covers as cover_listings
from pricing.reporting.listings import data as data_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import Listing, facts, moment
from pricing.reporting.listings.models import CURVE_TITLES, model_listings
from pricing.reporting.listings.settings import Setting, given_settings
from pricing.reporting.listings.years import CHANCE_ALONE
from pricing.reporting.paper.blocks import (
    Blocks,
    Group,
    Heading,
    Note,
    WarningList,
    on_screen,
    side_by_side,
    together,
)
from pricing.reporting.paper.subject import Paper
from pricing.reporting.wording import METHOD_LINES, label_of, toml_value
from pricing.runs.comparing.difference import flat_keys

_SHOWN_CLASSES, _SHOWN_FACTORS, _SHOWN_LEVELS, _PRINTED_ROWS = 40, 6, 25, 40
_TELLING_SHARE = 0.2


def data(paper: Paper) -> Blocks:
    """What was read, every warning, and what it takes to repeat the run."""
    run = paper.run
    yield side_by_side(data_listings.reconciliation(run), data_listings.portfolio(run))
    yield cover_listings.claim_accounts(run)
    if run["calibration"]:
        yield f"Claims: {data_listings.calibration_sentence(run)}."
    yield Heading("Warnings")
    yield WarningList(run["warnings"], paper.method)
    yield _provenance(run)
    spec = [(key, toml_value(value)) for key, value in flat_keys(run["spec"]).items()]
    yield _settings(paper)
    yield on_screen("The whole spec, with its defaults", facts("", spec))


def _settings(paper: Paper) -> Group:
    given = given_settings(paper.findings.spec)
    if not paper.reads_expectiles:
        given.pop(Setting("pricing.level_map"), None)
    pairs = ((x.name[0].upper() + x.name[1:], x.shown(value)) for x, value in given.items())
    return Group("spec", [facts("Settings that differ from the defaults", pairs)])


def _provenance(run: Document) -> Listing:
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


def methods(paper: Paper) -> Blocks:
    """Every method of the run, beside the one that is proposed."""
    run, method = paper.run, paper.method
    explained = dict.fromkeys([*run["methods"], paper.source])
    if not paper.findings.cover:
        yield Note(
            "Every method shares out the same total. They differ in who pays the margin. Premiums "
            "are risk premiums for a policy-year, unless they are called gross."
        )
        yield facts("", ((name, METHOD_LINES[name]) for name in explained))
    yield Group("verdict", [run["recommendation"]["message"]])
    yield run_listings.methods(run, method)
    yield run_listings.commercial(run, method) if run["commercial"] else None
    for sample in ("holdout", "in_sample"):
        if len(run["gini"][sample] or ()) > 1:
            yield run_listings.gini_matrix(run, sample, method)
    if not paper.findings.cover:
        yield run_listings.concentration(run)
        yield side_by_side(*run_charts.premium_charts(paper.findings, paper.digest, method))
    yield from _total(paper)
    largest = run_listings.largest_classes(paper.digest["largest_classes"], _SHOWN_CLASSES)
    # Where a class is hardly more than a policy, the largest ones say nothing.
    share = sum(x["exposure"] for x in largest) / paper.findings.portfolio["exposure"]
    if len(largest[0]["levels"]) <= _SHOWN_FACTORS and share >= _TELLING_SHARE and not paper.covers:
        for loadings in (False, True):
            yield run_listings.class_table(run, largest, paper.findings.priced, loadings)


def _total(paper: Paper) -> Blocks:
    total, chart, cover = paper.run["total"], None, paper.findings.cover
    for_cover = f" and for {cover}," if cover else ","
    said = (
        f"The risk premiums of the whole portfolio, in all its years{for_cover} add up to "
        f"{total['amount']:,.0f}: {run_listings.total_sentence(paper.run)}."
    )
    said += " That allows for chance alone." * (total["method"] in CHANCE_ALONE)
    if total["level"] and not cover:
        chart = run_charts.total_distribution(paper.findings)
        said += (
            " The claim total has a mean of {mean:,.0f} and a standard deviation of "
            "{standard_deviation:,.0f}."
        ).format(**total)
    yield together(Heading("The total"), side_by_side(said, chart))
    if levels := paper.sensitivity():
        yield run_listings.sensitivity(levels)
    elif chart:
        yield Note("The command 'pricing sensitivity' balances each method again at other levels.")


def models(paper: Paper) -> Blocks:
    """Coefficients, curves, and actual against expected claims in figures."""
    for listing in model_listings(paper.run):
        if (rows := len(listing.rows)) <= _PRINTED_ROWS:
            yield listing
            continue
        yield on_screen(f"{listing.title} ({rows:,} rows)", listing)
        left_out = f"{listing.title}: its {rows:,} rows are in the file, and are not printed."
        yield Group("print-only", [Note(left_out)])
    for name, title in CURVE_TITLES.items():
        if name in paper.findings.models and paper.findings.models[name].predictor:
            yield from _curves(paper, name, title)
    one_ways = [
        data_listings.one_way(name, found, paper.method, _SHOWN_LEVELS)
        for name, found in paper.digest["one_ways"].items()
    ]
    if one_ways:
        yield on_screen("Actual against expected, in figures", side_by_side(*one_ways))


def _curves(paper: Paper, name: str, title: str) -> Blocks:
    if not (charts := run_charts.coefficient_curves(paper.findings, name)):
        return
    said = (
        "The fitted curve with its 95% band. Dots are the level-by-level estimates, where the run "
        "has them."
    )
    if len(charts) < (columns := len(paper.findings.encoding.columns)):
        said += f" These are the first {len(charts)} of {columns} coefficients."
    yield Heading(f"{title}: coefficients against the level")
    yield Note(said)
    yield Group("multiples", list(charts))
