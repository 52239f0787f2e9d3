"""The `pricing` command."""

import atexit
import gc
import os
import signal
import sys
from itertools import chain
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from pricing.cli import (
    audit,
    console,
    demo,
    init,
    monitoring,
    quotes,
    results,
    review,
    runs,
    schedules,
    services,
    tail,
    tariffs,
    users,
)
from pricing.cli.terminal import say
from pricing.errors import PricingError
from pricing.logs import configure_logging
from pricing.version import __version__

_SECTIONS = {
    "Getting started": (demo, init),
    "Running": (runs,),
    "Examining results": (results, tail),
    "Reviewing": (review,),
    "Publishing and quoting": (
        tariffs,
        quotes,
    ),
    "Monitoring": (monitoring,),
    "Administration": (audit, users, schedules, services),
}


class _Sectioned(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, modules in _SECTIONS.items():
            names = [name for module in modules for name in _names(module.app)]
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{n:11}", self.commands[n].get_short_help_str(120)) for n in names]
                )


def _names(commands: typer.Typer) -> list[str]:
    return list(typer.main.get_group(commands).commands)


app = typer.Typer(
    cls=_Sectioned,
    help="Reprice an insurance portfolio, review the result and quote from it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in chain(*_SECTIONS.values()):
    app.add_typer(module.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command, and explain its failure in one message."""
    # Jobs run side by side, and this must be set before NumPy loads.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Imports make many objects and no garbage; searching them slows both start and exit.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    console.prepare_output()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    configure_logging(service=False)
    try:
        _require_text(sys.argv[1:])
        app(console.arguments(), prog_name="pricing")
    except PricingError as error:
        _fail(str(error), error.exit_code)
    except MemoryError:
        _fail("this machine has too little memory for the job", 1)
    except Exception as error:
        from sqlalchemy.exc import SQLAlchemyError

        from pricing.store.database import describe

        if not isinstance(error, SQLAlchemyError):
            raise
        _fail(f"the database (PRICING_DATABASE_URL) failed: {describe(error)}", 1)


def _require_text(arguments: list[str]) -> None:
    for argument in arguments:
        if argument.encode(errors="replace").decode() != argument:
            _fail(f"the argument {argument!a} is not valid UTF-8", 2)


def _fail(message: str, exit_code: int) -> NoReturn:
    say(f"Error: {message}")
    sys.exit(exit_code)
