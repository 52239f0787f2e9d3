"""The natural order of labels: numbers and bands by size, and P2 before P10."""

import re
from collections.abc import Collection
from itertools import pairwise
from math import inf, nextafter
from typing import NamedTuple

from pricing.tabular.table import narrowed

NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")

_SIGNED = r"[-+]?(?:inf|\d+\.?\d*(?:e[-+]?\d+)?)"
_INTERVAL = re.compile(rf"[\[(\]] ?({_SIGNED}) ?[,;] ?({_SIGNED}) ?[\])\[]")
_MULTIPLES = {"k": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6, "bn": 1e9}
_YEARS = {"day": 1 / 365, "week": 7 / 365, "month": 1 / 12, "mth": 1 / 12, "year": 1, "yr": 1}
_BELOW = "<=?|≤|under|below|(?:less|fewer) than|up ?to|max|moins de|jusqu'à|unter|bis|tot"
_ABOVE = ">=?|≥|over|above|more than|at least|from|min|plus de|über|ab|vanaf"
_OR_LESS = r"(?:or|and|&) (?:less|under|below|fewer|younger)"
_OR_MORE = r"\+|plus|(?:or|and|&) (?:more|over|above|older|up)|et plus|und mehr"


def _quantity(name: str) -> str:
    """A number with any multiple and unit, as in 1,500, 5k or 6 months."""
    return (
        rf"(?P<{name}>-?(?:\d{{1,3}}(?:[,. ']\d{{3}})+(?!\d)|\d+)(?:[.,]\d+)?)"
        rf"(?: ?(?P<{name}_times>{'|'.join(_MULTIPLES)})\b)?"
        rf"(?: ?(?P<{name}_unit>%|[^\W\d_]{{2,}}))??"
    )


_UNIT = r"(?: ?(?P<unit>%|[^\W\d_]{2,}))?"
_BANDS = [
    re.compile(pattern + _UNIT)
    for pattern in (
        rf"(?:from )?{_quantity('low')} ?(?:[-–—_~]|\.\.|to|à|bis|tot) ?<?=? ?{_quantity('high')}",
        rf"(?:{_BELOW})[ _.]?{_quantity('high')}",
        rf"{_quantity('high')} ?(?:{_OR_LESS})",
        rf"(?:{_ABOVE})[ _.]?{_quantity('low')}",
        rf"{_quantity('low')} ?(?:{_OR_MORE})",
        _quantity("only"),
    )
]


class Band(NamedTuple):
    """The numbers that a label stands for. An open end is infinite."""

    low: float
    high: float
    unit: str = ""


def natural_order(labels: Collection[str]) -> list[str]:
    """Numbers and bands by their size; then the other labels, with their digits as numbers."""
    bands = _bands(labels)

    def place(label: str) -> tuple[object, ...]:
        if band := bands.get(label):
            return 0, band.low, band.high, label
        parts = re.split(r"(\d{1,100})", narrowed(label).casefold())
        return 1, [int(x) if at % 2 else x for at, x in enumerate(parts)], label

    return sorted(labels, key=place)


def are_bands(labels: Collection[str]) -> bool:
    """Whether all are numbers or bands of one unit, none overlapping, so their order is sure."""
    bands = _bands(labels)
    return len(bands) == len(labels) and _follow_on(bands.values())


def _bands(labels: Collection[str]) -> dict[str, Band]:
    """Those that are numbers or bands. 1.000 is a thousand where only that makes them follow on."""
    if all(map(NUMBER.fullmatch, labels)):
        return {label: Band(float(label), float(label)) for label in labels}
    texts = [re.sub(r" ?[$£€¥] ?", " ", narrowed(x).casefold()).strip() for x in labels]
    # "Age <25" and "Age 25-39" are bands too.
    word = re.match(rf"(?!(?:{_BELOW}|{_ABOVE}) )[^\W\d_]+[ _:]+", texts[0])
    start = word.end() if word and all(text.startswith(word[0]) for text in texts) else 0
    readings = [
        {
            label: band
            for label, text in zip(labels, texts, strict=True)
            if len(text) < 60 and (band := _band(" ".join(text[start:].split()), decimal))
        }
        for decimal in ".,"
    ]
    return max(readings, key=lambda bands: (len(bands), _follow_on(bands.values())))


def _follow_on(bands: Collection[Band]) -> bool:
    one_unit = len({band.unit for band in bands} - {""}) <= 1
    return one_unit and all(a.high <= b.low for a, b in pairwise(sorted(bands)))


def _band(text: str, decimal: str) -> Band | None:
    if NUMBER.fullmatch(text):
        return Band(float(text), float(text))
    if match := _INTERVAL.fullmatch(text):
        return Band(float(match[1]), float(match[2]))
    if not (match := next(filter(None, (x.fullmatch(text) for x in _BANDS)), None)):
        return None
    found = match.groupdict()
    units = [found.get(key) for key in ("unit", "high_unit", "low_unit", "only_unit")]
    unit = next(filter(None, units), "").removesuffix("s")

    def size(name: str) -> float:
        own = (found[f"{name}_unit"] or unit).removesuffix("s")
        times = _MULTIPLES.get(found[f"{name}_times"], 1) * _YEARS.get(own, 1)
        return _number(found[name], decimal) * times

    kind = "year" if unit in _YEARS else unit
    if "only" in found:
        return Band(size("only"), size("only"), kind)
    low, high = size("low") if "low" in found else -inf, size("high") if "high" in found else inf
    # In 5-10k the multiple is for both.
    shared = _MULTIPLES.get(found.get("high_times") or "", 1)
    if not found.get("low_times") and low * shared < high:
        low *= shared
    return Band(low, nextafter(high, -inf) if low == -inf else high, kind) if low <= high else None


def _number(text: str, decimal: str) -> float:
    group = "," if decimal == "." else r"\."
    digits = re.sub(rf"(?:{group}|[ '])(?=\d{{3}}(?!\d))", "", text).replace(",", ".")
    return float(digits if digits.count(".") < 2 else digits.replace(".", ""))
