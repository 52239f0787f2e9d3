"""Levels and keys, which are text: 007 is not 7."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing import limits
from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints
from pricing.tabular.labels import NUMBER, natural_order
from pricing.tabular.table import SPACES, Table, as_text, distinct_cells, holds_text, narrowed
from pricing.text import number_text

MISSING = "(missing)"

# Spreadsheets write the number 1 as 1.0, and guard 007 as ="007". But 1.000 may be a thousand.
_SPREADSHEET_FORMS = r'^(-?(?:0|[1-9]\d*))\.(?:00?|0{4,})$|^="(.*)"$'
_DECIMAL_COMMA = re.compile(r"(?!-?[1-9]\d{0,2},\d{3}$)-?\d+(,\d+)?|")
# R writes 100000 as 1e+05.
_R_WHOLE_NUMBER = r"^[1-9](\.\d{1,4})?e\+(0[5-9]|1[0-4])$"


@dataclass(frozen=True)
class Coded:
    """A text column as its distinct levels, in order, and the level of each row."""

    levels: list[str]
    codes: Ints

    def take(self, rows: np.ndarray) -> "Coded":
        """Some rows, without the levels that they lack."""
        codes = self.codes[rows]
        present = np.zeros(len(self.levels), dtype=bool)
        present[codes] = True
        if present.all():
            return Coded(self.levels, codes)
        levels = [level for level, kept in zip(self.levels, present, strict=True) if kept]
        return Coded(levels, (np.cumsum(present) - 1)[codes])


def folded(level: str) -> str:
    """What two spellings of one level have in common."""
    return narrowed(level).casefold()


def in_order(levels: Collection[str], supplied: Sequence[str] = ()) -> list[str]:
    """Those that the file `supplied` an order for; the rest naturally; then the missing level."""
    place = {folded(spelling_of(label)): at for at, label in reversed([*enumerate(supplied)])}
    ordered = natural_order([level for level in levels if level != MISSING])
    # Labels on a few values of a column of numbers, as on 99, are no order for the whole.
    if supplied:
        ordered.sort(
            key=lambda x: place.get(folded(x), -1 if NUMBER.fullmatch(x) else len(supplied))
        )
    return ordered + [MISSING] * (MISSING in levels)


def level_order(level: str) -> tuple[int, float, str, str]:
    """The order in a portfolio that was stored before 0.3: numbers, text, the missing level."""
    if NUMBER.fullmatch(level):
        return 0, float(level), level, level
    return 1 + (level == MISSING), 0.0, folded(level), level


def read_levels(table: Table, name: str) -> tuple[Coded, dict[str, Ints]]:
    """A factor's levels; and for each level spelt in several ways, the rows that were respelt."""
    distinct, raw_codes = table.distinct(name)
    if len(distinct) > 10 * limits.LEVELS:
        raise too_many_levels(table.label, name, len(distinct))
    spellings = _spellings(distinct, table.delimiter)
    raw = distinct.to_pylist() if holds_text(distinct) else spellings
    if len(spellings) == 1:
        return Coded(spellings, raw_codes), {}
    uses: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for spelling, count in zip(spellings, np.bincount(raw_codes), strict=True):
        uses[folded(spelling)][spelling] += count
    if len(uses) > limits.LEVELS:
        raise too_many_levels(table.label, name, len(uses))
    usual = {key: max(sorted(counts), key=counts.__getitem__) for key, counts in uses.items()}
    levels = in_order(usual.values(), table.orders.get(name, ()))
    position = {folded(level): at for at, level in enumerate(levels)}
    recode = np.array([position[folded(spelling)] for spelling in spellings], dtype=np.intp)
    respelt: dict[str, list[int]] = defaultdict(list)
    several = np.bincount(recode) > 1
    for code, (text, spelling) in enumerate(zip(raw, spellings, strict=True)):
        level, padded = levels[recode[code]], text and text != text.strip()
        if several[recode[code]] and level != MISSING and (padded or spelling != level):
            respelt[level].append(code)
    rows = {level: np.flatnonzero(np.isin(raw_codes, codes)) for level, codes in respelt.items()}
    return Coded(levels, recode.take(raw_codes)), rows


def distinct_spellings(table: Table, name: str) -> tuple[list[str], Ints]:
    """A column's distinct cells as levels are spelt, and which of them each row has."""
    distinct, codes = table.distinct(name)
    return _spellings(distinct, table.delimiter), codes


def _spellings(distinct: pa.Array, delimiter: str | None) -> list[str]:
    if holds_text(distinct):
        trimmed = [(text or "").strip(SPACES) for text in distinct.to_pylist()]
    else:
        trimmed = as_text(distinct).to_pylist()
    trimmed = [f"{float(x):.0f}" if re.match(_R_WHOLE_NUMBER, x) else x for x in trimmed]
    if delimiter not in (",", None) and all(map(_DECIMAL_COMMA.fullmatch, trimmed)):
        trimmed = [text.replace(",", ".") for text in trimmed]
    return [spelling_of(text) for text in trimmed]


def _written_out(text: pa.ChunkedArray) -> pa.ChunkedArray:
    shortened = pc.match_substring_regex(text, _R_WHOLE_NUMBER)
    return pc.if_else(shortened, as_text(pc.if_else(shortened, text, "0").cast(pa.float64())), text)


def spelling_of(text: str) -> str:
    """A cell's text without what a spreadsheet or an export added to it."""
    if text.isascii() and text.replace(" ", "").isalnum():
        return text
    text = re.sub(_SPREADSHEET_FORMS, r"\1\2", text).replace("\x00", "").replace("\xa0", " ")
    # An exported file guards a level such as =1+1 with an apostrophe.
    text = re.sub(r"^'(?=[-=+@])", "", text)
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n")) or MISSING


def number_levels(values: Floats) -> Coded:
    """A column of numbers as levels, so that it is stored like any other."""
    distinct, codes = distinct_cells(pa.chunked_array([pa.array(values)]))
    meant = list(map(_as_meant, distinct.to_pylist()))
    ordered, rank = np.unique(meant, return_inverse=True) if len(meant) > 1 else (meant, codes)
    levels = [MISSING if value != value else number_text(float(value)) for value in ordered]
    return Coded(levels, rank.take(codes))


def _as_meant(value: float) -> float:
    """A 1.4 that was once a 32-bit number is 1.39999998, and would fall into the band below."""
    if value.is_integer() or float(np.float32(value)) != value:
        return value
    short = float(f"{value:.6g}")
    return short if float(np.float32(short)) == value else value


def too_many_levels(label: str, name: str, count: int) -> InputError:
    """The refusal of a column that is no factor."""
    return InputError(
        f"{label}: the factor '{name}' has {count:,} levels; the limit is {limits.LEVELS:,}. "
        "An identifier is not a factor, and a number needs model.bands or model.numeric"
    )


def read_keys(table: Table, names: list[str]) -> pa.ChunkedArray:
    """One text for each row's key: the parts joined by |, with % and | in them escaped."""
    parts = []
    for name in names:
        text = as_text(table.columns[name])
        if pc.any(pc.match_substring_regex(text, r"[%|.=+\x00]")).as_py():
            text = pc.replace_substring_regex(_written_out(text), _SPREADSHEET_FORMS, r"\1\2")
            for character, escape in _KEY_ESCAPES:
                text = pc.replace_substring(text, character, escape)
        parts.append(text)
    return pc.binary_join_element_wise(*parts, "|")


def split_keys(keys: pa.ChunkedArray, names: list[str]) -> dict[str, pa.ChunkedArray]:
    """The key's columns again."""
    pieces, columns = pc.split_pattern(keys, "|"), {}
    for position, name in enumerate(names):
        columns[name] = pc.list_element(pieces, position)
        for character, escape in reversed(_KEY_ESCAPES):
            columns[name] = pc.replace_substring(columns[name], escape, character)
    return columns


_KEY_ESCAPES = (("%", "%25"), ("|", "%7C"), ("\x00", "%00"))


def combinations(columns: list[tuple[Ints, int]], rows: int) -> tuple[Ints, Ints]:
    """Number the distinct combinations of (codes, number of levels) columns in sorted order.

    Gives each row's number, and one row for each combination.
    """
    index, size = np.zeros(rows, dtype=np.intp), 1
    if rows == 1:
        return index, index.copy()
    for codes, levels in columns:
        if size * levels >= 2**62:
            index, size = _without_gaps(index, size)
        index *= levels
        index += codes
        size *= levels
    index, size = _without_gaps(index, size)
    example = np.empty(size, dtype=np.intp)
    example[index] = np.arange(rows)
    return index, example


def _without_gaps(index: Ints, size: int) -> tuple[Ints, int]:
    if size > max(4 * len(index), 1024):
        distinct, index = np.unique(index, return_inverse=True)
        return index, len(distinct)
    present = np.bincount(index, minlength=size) > 0
    return (np.cumsum(present) - 1)[index], int(present.sum())
