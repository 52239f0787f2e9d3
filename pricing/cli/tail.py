"""The `tail` command."""

from pathlib import Path
from typing import Annotated

import typer

from pricing.cli import options
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json
from pricing.cli.terminal import report, say, warn_of
from pricing.reporting.listings.tails import tail_listings

app = typer.Typer()


@app.command()
def tail(
    file: DataFile,
    amount: Annotated[str, typer.Option(help="The column of losses.")],
    by: Annotated[str | None, typer.Option(help="A column to group by.")] = None,
    level: Annotated[list[float] | None, typer.Option(help="Repeatable; 0.995 by default.")] = None,
    gamma: Annotated[list[float] | None, typer.Option(help="Repeatable; 0.8 by default.")] = None,
    replicates: Annotated[int, typer.Option(help="Resamples for each VaR's spread.")] = 200,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the resamples.")] = 0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also write an HTML page with plots.")
    ] = None,
    decimal: options.Decimal = None,
    delimiter: options.Delimiter = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
    as_json: Json = False,
) -> None:
    """Show the tail measures of a sample of losses."""
    from pricing.portfolio.losses import read_losses
    from pricing.ratemaking.tail_analysis import TailSample, check_tail_options, tail_document

    levels, gammas = level or [0.995], gamma or [0.8]
    check_tail_options(levels, gammas, replicates)
    form = options.file_format(decimal, delimiter, encoding, sheet, missing)
    with options.naming_flags():
        groups, notices = read_losses(file, amount, by, form)
    samples = [TailSample(group, losses) for group, losses in groups.items()]
    found = tail_document(samples, levels, gammas, replicates, seed, notices)
    if output:
        from pricing.reporting.tail_report import tail_report

        with replacing(output, file) as page:
            page.write(tail_report(file.name, samples, found).encode())
        say(f"Wrote {output}.")
    report(found, as_json, lambda: tail_listings(found))
    warn_of(found["warnings"])
