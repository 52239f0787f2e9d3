"""Commands for a first run: `demo` and `init`."""

import io
import os
from pathlib import Path
from typing import Annotated

import typer

from pricing.cli import options
from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json
from pricing.cli.running import follow, require_success, show_run
from pricing.cli.terminal import report, say
from pricing.errors import InputError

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


@app.command()
def demo(
    directory: Annotated[Path, typer.Option(help="Where its files go.")] = Path("pricing-demo"),
    as_json: Json = False,
) -> None:
    """Price a simulated portfolio, and write its data, spec and report."""
    from pricing.governance.running import start_run
    from pricing.portfolio.simulation import simulate_portfolio
    from pricing.reporting.report import report_page
    from pricing.reporting.table_files import table_writer
    from pricing.spec.loading import load_spec
    from pricing.store.runs import find_succeeded_run

    database, actor = connect()
    files = {"data": "simulated-policies.csv", "spec": "demo.toml", "report": "report.html"}
    paths, data = {key: directory / name for key, name in files.items()}, io.BytesIO()
    table_writer(files["data"])(simulate_portfolio(_DEMO_POLICIES, _DEMO_SEED), data)
    _write_unless_edited({paths["data"]: data.getvalue(), paths["spec"]: _DEMO_SPEC.encode()})
    say(f"Pricing {_DEMO_POLICIES:,} SIMULATED policies.")
    started, experience = start_run(database, actor, load_spec(paths["spec"]))
    follow(database, started, experience)
    written = {key: str(path) for key, path in paths.items()}
    require_success(show_run(database, started.id, as_json, simulated=True, files=written))
    with database.reading() as session, replacing(paths["report"]) as file:
        file.write(report_page(session, find_succeeded_run(session, started.id)).encode())
    say(f"Open {paths['report']}. The simulated data and its spec are beside it.")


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


@app.command()
def init(
    file: DataFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The spec to write; NAME.toml by default.")
    ] = None,
    claims: Annotated[Path | None, typer.Option(help="A separate file of claims.")] = None,
    amount: Annotated[str | None, typer.Option(help="The claim amount's column.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the spec if it exists.")] = False,
    decimal: options.Decimal = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    as_json: Json = False,
) -> None:
    """Write a commented starter spec for a portfolio file."""
    from pricing.portfolio.guessing import guess_columns
    from pricing.reporting.starter_spec import starter_spec
    from pricing.spec.sections import usable_name

    form = options.file_format(decimal, delimiter, encoding, sheet)
    name = usable_name(file.name.split(".")[0])
    path = output or Path(f"{name}.toml")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another with -o, or replace it with --force")
    guess = guess_columns(file, claims, form, amount)
    sources = {"policies": file} | ({"claims": claims} if claims else {})
    given = {key: _as_seen_from(path, source) for key, source in sources.items()}
    text = starter_spec(name, given | form.model_dump(exclude_none=True), guess)
    with replacing(path, file, claims) as written:
        written.write(text.encode())
    found = {"spec": str(path), "data": guess.data, "factors": guess.factors}
    report(found, as_json, text.splitlines)
    if "amount" not in guess.data:
        say("No column looks like a claim amount. Set data.amount, or use --amount or --claims.")
    say(f"Wrote {path}. Check its guesses, then: pricing run {path}")


def _as_seen_from(spec: Path, source: Path) -> str:
    folder, target = (
        spec.absolute().parent.resolve(),
        source.absolute().parent.resolve() / source.name,
    )
    return (target.relative_to(folder) if target.is_relative_to(folder) else target).as_posix()
