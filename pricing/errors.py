"""The errors that are explained to the user instead of shown as a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class PricingError(Exception):
    """A run or a check failed."""

    exit_code = 1


class InputError(PricingError):
    """A file, a spec or an argument is wrong."""

    exit_code = 2


class NotFoundError(InputError):
    """The thing asked for does not exist."""


class ConflictError(InputError):
    """The action does not fit the present state, often because someone else acted first."""


class NotPermittedError(PricingError):
    """The actor may not do this."""

    exit_code = 3


class NotSignedInError(NotPermittedError):
    """Nobody valid is acting."""


class InternalError(PricingError):
    """A fault of this program, which nothing that the user gave explains."""


class FitError(PricingError):
    """A model cannot be fitted, or a method cannot be balanced."""


@contextmanager
def naming_cover(cover: str) -> Iterator[None]:
    """Has an error say which cover it is about, if the cover has a name."""
    try:
        yield
    except PricingError as error:
        error.args = (f"covers.{cover}: {error}",) if cover else error.args
        raise


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them when none is near."""
    known = list(choices)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    more = ", …" if len(known) > 20 else ""
    return f"Choose from: {', '.join(known[:20])}{more}."
