"""The `demo` command."""

import io
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.cli import demo_specs
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import Json
from pricing.cli.results import write_export
from pricing.cli.runs import follow, require_success, show_run
from pricing.cli.terminal import report, say
from pricing.errors import InputError
from pricing.reporting.listings.covers import shares
from pricing.reporting.listings.listing import Listing, facts
from pricing.reporting.listings.runs import outline
from pricing.reporting.listings.years import year_listings

if TYPE_CHECKING:
    import pyarrow as pa

    from pricing.reporting.paper.subject import Paper
    from pricing.store.database import Database

app = typer.Typer()

_DEMO_POLICIES, _DEMO_SEED = 50_000, 1
_BOOK_POLICIES = 30_000
_YEARLY_POLICIES, _YEARS, _AS_OF = 6000, range(2021, 2026), date(2025, 12, 31)
_COVERED_POLICIES = 12_000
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
    "cover_policies": "simulated-cover-policies.csv",
    "cover_claims": "simulated-cover-claims.csv",
    "covers_spec": "covers.toml",
    "covers_workbook": "covers-table.xlsx",
}


@app.command()
def demo(
    directory: Annotated[Path, typer.Option(help="Where its files go.")] = Path("pricing-demo"),
    as_json: Json = False,
) -> None:
    """Price simulated portfolios, up to rating tables, renewals, a rate review and covers."""
    from pricing.governance.running import start_run
    from pricing.portfolio.simulation import (
        simulate_book,
        simulate_covers,
        simulate_portfolio,
        simulate_years,
    )
    from pricing.reporting.report import load_paper, report_page
    from pricing.spec.loading import load_spec

    database, actor = connect()
    paths = {key: directory / name for key, name in _FILES.items()}
    years, payments = simulate_years(_YEARLY_POLICIES, _DEMO_SEED, _YEARS, _AS_OF)
    holders, claims = simulate_covers(_COVERED_POLICIES, _DEMO_SEED)
    _write_unless_edited(
        {
            paths["data"]: _csv(simulate_portfolio(_DEMO_POLICIES, _DEMO_SEED)),
            paths["spec"]: demo_specs.DEMO_SPEC.encode(),
            paths["book"]: _csv(simulate_book(_BOOK_POLICIES, _DEMO_SEED)),
            paths["book_spec"]: demo_specs.BOOK_SPEC.encode(),
            paths["years"]: _csv(years),
            paths["payments"]: _csv(payments),
            paths["review_spec"]: demo_specs.REVIEW_SPEC.encode(),
            paths["cover_policies"]: _csv(holders),
            paths["cover_claims"]: _csv(claims),
            paths["covers_spec"]: demo_specs.COVERS_SPEC.encode(),
        }
    )
    say(
        f"Pricing {_DEMO_POLICIES:,} SIMULATED policies, renewing {_BOOK_POLICIES:,} others, "
        f"reviewing {len(_YEARS)} years of a third book, and pricing the covers of a fourth."
    )
    runs = []
    for spec in ("spec", "book_spec", "review_spec", "covers_spec"):
        started, experience = start_run(database, actor, load_spec(paths[spec]))
        follow(database, started, experience)
        runs.append(started.id)
    written = {key: str(path) for key, path in paths.items()}
    require_success(show_run(database, runs[0], as_json, simulated=True, files=written))
    papers = [load_paper(database, run) for run in runs]
    for key, paper in zip(("report", "paper", "review"), papers[:3], strict=True):
        with replacing(paths[key]) as file:
            file.write(report_page(paper).encode())
    _write_table(database, runs[1], paths["workbook"], paths["query"])
    write_export(database, actor, runs[1], paths["renewals"], policies=True)
    _write_table(database, runs[3], paths["covers_workbook"])
    if not as_json:
        print()
        report(
            None,
            False,
            lambda: [
                _renewal(papers[1], paths),
                *_review(papers[2], paths),
                *_covers(papers[3], paths),
            ],
        )
    say(
        f"Open {paths['paper']}; {paths['review']} for the rate review; and {paths['report']} for "
        "the comparison of methods."
    )


def _csv(table: "pa.Table") -> bytes:
    from pricing.reporting.table_files import table_writer

    content = io.BytesIO()
    table_writer("data.csv")(table, content)
    return content.getvalue()


def _write_table(database: "Database", run_id: int, *paths: Path) -> None:
    from pricing.reporting.rate_card.files import card_writer
    from pricing.reporting.report import load_rate_card

    card = load_rate_card(database, run_id)
    for path in paths:
        with replacing(path) as file:
            card_writer(path.name)(card, file)


def _renewal(paper: "Paper", paths: dict[str, Path]) -> Listing:
    from pricing.reporting.paper.first_page.proposal import headlines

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


def _covers(paper: "Paper", paths: dict[str, Path]) -> list[Listing]:
    title = f"{paper.label} (run {paper.run['run']}), from {paths['covers_spec']}"
    tables = facts(title, [("Rating tables", paths["covers_workbook"])])
    return [tables, *filter(None, [shares(paper.run)])]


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
