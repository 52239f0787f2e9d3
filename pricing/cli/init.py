"""The `init` command."""

import os
from pathlib import Path
from typing import Annotated

import typer

from pricing.cli import options
from pricing.cli.files import replacing
from pricing.cli.options import DataFile, Json
from pricing.cli.terminal import report, say
from pricing.errors import InputError
from pricing.notices import counted

app = typer.Typer()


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
    missing: options.Missing = None,
    as_json: Json = False,
) -> None:
    """Write a commented starter spec for a portfolio file."""
    from pricing.ratemaking.proposal import propose_spec
    from pricing.reporting.starter_spec import starter_spec
    from pricing.spec.sections import usable_name

    form = options.file_format(decimal, delimiter, encoding, sheet, missing)
    name = usable_name(file.name.split(".")[0])
    path = output or Path(f"{name}.toml")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another with -o, or replace it with --force")
    guess = propose_spec(file, claims, form, amount)
    sources = {"policies": file} | ({"claims": claims} if claims else {})
    given = {key: _as_seen_from(path, source) for key, source in sources.items()}
    text = starter_spec(name, given | form.model_dump(exclude_defaults=True), guess)
    with replacing(path, file, claims) as written:
        written.write(text.encode())
    found: dict[str, object] = {"spec": str(path), "data": guess.data, "factors": guess.factors}
    found |= {"sections": guess.sections(), "passed_over": guess.passed_over}
    found |= {"doubts": guess.doubts, "protected": guess.protected}
    report(found, as_json, text.splitlines)
    if "amount" not in guess.data:
        say("No column is plainly the claim amount. Set data.amount, or use --amount or --claims.")
    if guess.doubts:
        say(f"The spec begins with {counted(len(guess.doubts), 'thing')} to check.")
    say(f"Wrote {path}. Check its guesses, then: pricing run {path}")


def _as_seen_from(spec: Path, source: Path) -> str:
    folder, target = (
        spec.absolute().parent.resolve(),
        source.absolute().parent.resolve() / source.name,
    )
    return (target.relative_to(folder) if target.is_relative_to(folder) else target).as_posix()
