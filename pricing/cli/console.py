"""Text to and from a shell whose encoding may not be UTF-8, as on Windows."""

import codecs
import os
import sys
import unicodedata
from typing import cast

_HANDLER = "pricing-spell-out"
_PLAIN = {"−": "-", "–": "-", "→": "->", "≥": ">=", "≤": "<=", "±": "+/-", "…": "...", "×": "x"}
_PLAIN |= {"\N{NO-BREAK SPACE}": " ", "\N{COMBINING MACRON}": "-bar"}


def prepare_output() -> None:
    """Spell out what the encoding lacks: a question mark would hide the sign of −21.5%."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors=_HANDLER)  # type: ignore[union-attr]


def arguments() -> list[str]:
    """As they were typed. On Windows, Typer would expand the % of a reason and a cron's stars."""
    if sys.platform == "win32":
        # No shell there expands the home folder.
        home = os.path.expanduser
        return [home(text) if text.startswith(("~\\", "~/")) else text for text in sys.argv[1:]]
    return sys.argv[1:]


def read_line() -> str:
    """A line of standard input. A file is usually UTF-8, and PowerShell may mark it so."""
    line = sys.stdin.buffer.readline()
    try:
        text = line.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = line.decode(sys.stdin.encoding, "surrogateescape")
    return text.rstrip("\r\n")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    failed = cast(UnicodeEncodeError, error)
    character = failed.object[failed.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower(), failed.start + 1
    return _PLAIN.get(character) or ascii(character)[1:-1], failed.start + 1
