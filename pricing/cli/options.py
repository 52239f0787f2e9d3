"""Arguments and options that several commands take."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pricing.errors import InputError

if TYPE_CHECKING:
    from pricing.spec.data import FileFormat

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Run = Annotated[str, typer.Argument(metavar="RUN", help="A run's id or name@version.")]
SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A spec in TOML.")]
DataFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="csv, xlsx, Parquet, or R, SAS, Stata or SPSS data.")
]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Policies = Annotated[Path | None, typer.Option(help="Read this file instead of data.policies.")]
Limit = Annotated[int | None, typer.Option(min=1, max=2**31, help="Show only the latest ones.")]
Acknowledge = Annotated[
    list[str] | None,
    typer.Option(metavar="CODE", help="Record that you weighed this serious warning."),
]
On = Annotated[str | None, typer.Option(metavar="DATE", help="YYYY-MM-DD.")]
Decimal = Annotated[str | None, typer.Option(help="The file's decimal mark, if it is ambiguous.")]
Delimiter = Annotated[str | None, typer.Option(help="The file's delimiter.")]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1252.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, or the R data frame, to read.")]
Missing = Annotated[list[str] | None, typer.Option(help="A text that means an empty cell.")]


def in_flags(message: str) -> str:
    """Advice on reading a file, for a command that has options and no spec."""
    message = message.replace(" (data.claims_sheet for claims)", "")
    message = re.sub(r'data\.missing = \[("(?:[^"\\]|\\.)*")\]', r"--missing \1", message)
    return re.sub(r"\bdata\.(decimal|delimiter|encoding|sheet|missing)\b", r"--\1", message)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Has an error give its advice `in_flags`."""
    try:
        yield
    except InputError as error:
        error.args = (in_flags(str(error)),)
        raise


def file_format(
    decimal: str | None,
    delimiter: str | None,
    encoding: str | None,
    sheet: str | None,
    missing: list[str] | None = None,
) -> "FileFormat":
    """The options that stand in for a spec's [data] keys."""
    from pricing.spec.data import FileFormat
    from pricing.spec.loading import validate

    given = {"decimal": decimal, "delimiter": delimiter, "encoding": encoding, "sheet": sheet}
    return validate(FileFormat, given | {"missing": missing or []}, "option")
