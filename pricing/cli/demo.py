"""The `demo` command."""

import io
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import Json
from pricing.cli.results import write_export
from pricing.cli.runs import follow, require_success, show_run
from pricing.cli.terminal import report, say
from pricing.errors import InputError
from pricing.reporting.listings.listing import Listing, facts
from pricing.reporting.listings.runs import outline
from pricing.reporting.listings.years import year_listings

if TYPE_CHECKING:
    import pyarrow as pa

    from pricing.governance.access.roles import Actor
    from pricing.reporting.paper.subject import Paper
    from pricing.store.database import Database

app = typer.Typer()

_DEMO_POLICIES, _DEMO_SEED = 50_000, 1
_DEMO_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. Copy this spec for your own portfolio.
# The file's column true_pure_premium is the truth that the run's pure premiums estimate.
name = "demo-simulated"

[data]
policies = "simulated-policies.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"

[model]
factors = ["driver_age", "vehicle", "region"]
"""
_BOOK_POLICIES = 30_000
_BOOK_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. A yearly repricing, up to the selling price.
name = "demo-renewal"

[data]
policies = "simulated-book.csv"
key = "policy"
exposure = "exposure"
amount = "claim_amount"
count = "claims"
current_premium = "current_premium"

[model]
factors = ["age", "penalty_points", "sex", "vehicle", "postcode"]
smooth = ["age", "penalty_points"]
places = { postcode = ["longitude", "latitude"] }
credibility = true
frequency = "poisson"

[total]
method = "exact"

[pricing]
methods = ["evpp"]

[compare]
folds = 3

[table]
source = "evpp"
unrated = ["sex"]
increasing = ["penalty_points"]

[commercial]
fee = 15
commission = 0.10
expenses = 0.05
profit = 0.03
minimum = 150
max_rise = 0.20
max_fall = 0.15
"""
_YEARLY_POLICIES, _YEARS, _AS_OF = 6000, range(2021, 2026), date(2025, 12, 31)
_REVIEW_SPEC = """\
# SIMULATED DATA: no real policy or claim is in it. A rate review over five years, in which claims
# grew dearer by 7% a year, and the newest are not all paid yet.
name = "demo-review"

[data]
policies = "simulated-years.csv"
claims = "simulated-payments.csv"
key = "policy"
period = "year"
exposure = "exposure"
amount = "paid"
claim_key = "claim"
claim_date = "loss_date"
booked = "paid_on"
as_of = 2025-12-31
development = "chain-ladder"
current_premium = "current_premium"

[model]
factors = ["driver_age", "vehicle", "channel"]
frequency = "poisson"

[total]
method = "forecast"
effective = 2026-04-01
annual_trend = 0.04
cost_of_capital = 0.10

[pricing]
methods = ["evpp"]

[compare]
folds = 3

[table]
source = "evpp"

[commercial]
claims_handling = 0.06
fee = 15
commission = 0.10
expenses = 0.05
profit = 0.03
"""
_FILES = {
    "data": "simulated-policies.csv",
    "spec": "demo.toml",
    "report": "report.html",
    "book": "simulated-book.csv",
    "book_spec": "renewal.toml",
    "paper": "paper.html",
    "workbook": "rating-table.xlsx",
    "query": "rating-table.sql",
    "renewals": "renewals.csv",
    "years": "simulated-years.csv",
    "payments": "simulated-payments.csv",
    "review_spec": "review.toml",
    "review": "review.html",
}


@app.command()
def demo(
    directory: Annotated[Path, typer.Option(help="Where its files go.")] = Path("pricing-demo"),
    as_json: Json = False,
) -> None:
    """Price simulated portfolios, up to a rating table, renewals, a rate review and papers."""
    from pricing.governance.running import start_run
    from pricing.portfolio.simulation import simulate_book, simulate_portfolio, simulate_years
    from pricing.reporting.report import load_paper, report_page
    from pricing.spec.loading import load_spec

    database, actor = connect()
    paths = {key: directory / name for key, name in _FILES.items()}
    years, payments = simulate_years(_YEARLY_POLICIES, _DEMO_SEED, _YEARS, _AS_OF)
    _write_unless_edited(
        {
            paths["data"]: _csv(simulate_portfolio(_DEMO_POLICIES, _DEMO_SEED)),
            paths["spec"]: _DEMO_SPEC.encode(),
            paths["book"]: _csv(simulate_book(_BOOK_POLICIES, _DEMO_SEED)),
            paths["book_spec"]: _BOOK_SPEC.encode(),
            paths["years"]: _csv(years),
            paths["payments"]: _csv(payments),
            paths["review_spec"]: _REVIEW_SPEC.encode(),
        }
    )
    say(
        f"Pricing {_DEMO_POLICIES:,} SIMULATED policies, renewing {_BOOK_POLICIES:,} others, and "
        f"reviewing {len(_YEARS)} years of a third book."
    )
    runs = []
    for spec in ("spec", "book_spec", "review_spec"):
        started, experience = start_run(database, actor, load_spec(paths[spec]))
        follow(database, started, experience)
        runs.append(started.id)
    written = {key: str(path) for key, path in paths.items()}
    require_success(show_run(database, runs[0], as_json, simulated=True, files=written))
    papers = [load_paper(database, run) for run in runs]
    for key, paper in zip(("report", "paper", "review"), papers, strict=True):
        with replacing(paths[key]) as file:
            file.write(report_page(paper).encode())
    _write_tariff(database, actor, runs[1], paths)
    if not as_json:
        print()
        report(None, False, lambda: [_renewal(papers[1], paths), *_review(papers[2], paths)])
    say(
        f"Open {paths['paper']}; {paths['review']} for the rate review; and {paths['report']} for "
        "the comparison of methods."
    )


def _csv(table: "pa.Table") -> bytes:
    from pricing.reporting.table_files import table_writer

    content = io.BytesIO()
    table_writer("data.csv")(table, content)
    return content.getvalue()


def _write_tariff(
    database: "Database", actor: "Actor", run_id: int, paths: dict[str, Path]
) -> None:
    from pricing.reporting.rate_card.files import card_writer
    from pricing.reporting.report import load_rate_card

    card = load_rate_card(database, run_id)
    for path in (paths["workbook"], paths["query"]):
        with replacing(path) as file:
            card_writer(path.name)(card, file)
    write_export(database, actor, run_id, paths["renewals"], policies=True)


def _renewal(paper: "Paper", paths: dict[str, Path]) -> Listing:
    from pricing.reporting.paper.proposal import headlines

    pairs = [(each.title, f"{each.value} ({each.remark})") for each in headlines(paper)]
    pairs += [
        ("Rating table", f"{paths['workbook']}, {paths['query']}"),
        ("Capped renewals", str(paths["renewals"])),
        ("Committee paper", str(paths["paper"])),
    ]
    return facts(f"{paper.label} (run {paper.run['run']}), from {paths['book_spec']}", pairs)


def _review(paper: "Paper", paths: dict[str, Path]) -> list[Listing]:
    pairs = [*outline(paper.run)[:2], ("Committee paper", str(paths["review"]))]
    title = f"{paper.label} (run {paper.run['run']}), from {paths['review_spec']}"
    return [facts(title, pairs), *year_listings(paper.run, full=False)]


def _write_unless_edited(contents: dict[Path, bytes]) -> None:
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} is not the demo's own file; choose another --directory")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    for path, content in contents.items():
        with replacing(path) as file:
            file.write(content)
