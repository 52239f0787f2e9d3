"""What people type in a field, as a value of the spec. A slip is an InputError that says so."""

import re
from datetime import date
from decimal import Decimal
from typing import Any

from pricing.errors import InputError
from pricing.records import Document
from pricing.spec.loading import parse_toml
from pricing.text import number_text

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,\s'’])\d{3}((?P=mark)\d{3})*(\.\d+)?")
_GROUPED_FOR_A_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.\s'’])\d{3}((?P=mark)\d{3})*,\d+")
_GROUPED_BY_POINTS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3}){2,}")


def number(text: str, is_large: bool = False) -> float:
    """In a field of large numbers, such as money, 50,000 is fifty thousand. Elsewhere it is 50."""
    plain = text.replace("−", "-").strip("€$£ \xa0")
    is_percentage, plain = plain.endswith("%"), plain.removesuffix("%").strip()
    if is_large and _GROUPED.fullmatch(plain):
        plain = re.sub(r"[,\s'’]", "", plain)
    elif is_large and (
        _GROUPED_FOR_A_COMMA.fullmatch(plain) or _GROUPED_BY_POINTS.fullmatch(plain)
    ):
        plain = re.sub(r"[.\s'’]", "", plain)
    try:
        value = Decimal(plain.replace(",", ".")) / (100 if is_percentage else 1)
        if abs(value) < 1e300:
            return (
                int(plain)
                if plain.isdecimal() and len(plain) < 16 and not is_percentage
                else float(value)
            )
    except ArithmeticError:
        pass
    raise InputError(f"'{text:.60}' is not a number such as {'50,000' if is_large else '1.5'}.")


def percentage(text: str) -> float:
    """The share that a number of percent is."""
    share = number(text.removesuffix("%") + "%") if _is_number(text) else number(text)
    if not text.endswith("%") and 0 < abs(share) < 0.01:
        meant = percent_text(number(text))
        raise InputError(
            f"This is in percent. For {meant}%, write {meant}; if you mean {text}%, add the % sign."
        )
    return share


def percent_text(share: float) -> str:
    """A share in percent, with the digits that it has."""
    return number_text(float(Decimal(repr(share)) * 100))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[\d.,]+\s*%?", text))


def breaks(text: str) -> list[float]:
    """Numbers with spaces between them."""
    words = text.replace(", ", " ").replace(";", " ").split()
    # 25,40 and 100,200 could each be one number or two.
    if unclear := [x for x in words if "," in x and not _is_one_number(x, len(words))]:
        raise InputError(f"'{unclear[0]:.60}' is unclear. Put spaces between numbers: 25 40 60.5")
    edges = [number(word, is_large=True) for word in words]
    if edges != sorted(set(edges)):
        raise InputError("Each number must be larger than the one before.")
    return edges


def _is_one_number(word: str, words: int) -> bool:
    return bool(_GROUPED.fullmatch(word)) and (words > 1 or word.endswith(",000"))


def table(text: str, example: str) -> Document:
    """The inside of a TOML table: `product = "motor", year = [2024, 2025]`."""
    inside = text if not text.startswith("{") else text.removeprefix("{").removesuffix("}")
    try:
        return dict(parse_toml(f"typed = {{ {inside} }}", "")["typed"])
    except InputError:
        raise InputError(f"Write it as in `{example}`.") from None


def cells(text: str) -> list[Any]:
    """Values with commas between them, in quotes or not."""
    try:
        return list(parse_toml(f"typed = [{text}]", "")["typed"])
    except InputError:
        return [word.strip() for word in text.split(",") if word.strip()]


def day(text: str) -> date:
    """A date as browsers send it."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError(f"'{text:.60}' is not a date such as 2026-09-30.") from None
