"""The `demo` command."""

import io
from pathlib import Path
from typing import Annotated

import typer

from pricing.cli.access import connect
from pricing.cli.files import replacing
from pricing.cli.options import Json
from pricing.cli.runs import follow, require_success, show_run
from pricing.cli.terminal import say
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
    from pricing.reporting.report import load_paper, report_page
    from pricing.reporting.table_files import table_writer
    from pricing.spec.loading import load_spec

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
    with replacing(paths["report"]) as file:
        file.write(report_page(load_paper(database, started.id)).encode())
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
