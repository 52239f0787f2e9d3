"""Numbers as people write them: 1,234.50, 1.234,50, 1 234,50 €, (120)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.cores import side_by_side
from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.tabular.table import Table, as_text, flags

_LARGEST = 1e15
_EMPTY = pa.array(["", "NA"])
_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|EUR|USD|GBP|CHF|SEK|NOK|DKK|AUD|CAD|NZD|PLN|CZK|HUF|JPY|CNY|INR|ZAR|BRL"
    r"|[Kk]r\.?|Fr\.|zł|Kč)"
)
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_REWRITES = (
    (r"[\x{a0}\x{2009}\x{202f}’]", " "),
    (r"^=\"(.*)\"$|^'(.*)$", r"\1\2"),
    (r"[−–]", "-"),
    (rf"^([-+(]?) *{_CURRENCY} *| *{_CURRENCY} *([-)]?)$", r"\1\2"),
    (r"^\( *([^-+]*?) *\)$|^([^-+]+?) *-$", r"-\1\2"),
    (r"^- +", "-"),
    (r"^-$", "0"),
)


def _pattern(decimal: str, group: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Numbers:
    """A column's values, which are NaN where a cell is empty or unreadable."""

    values: Floats
    empty: Flags

    @property
    def unreadable(self) -> Flags:
        """The cells that hold something other than a number."""
        return np.isnan(self.values) & ~self.empty


def read_numbers(
    table: Table, names: Sequence[str], decimal: str | None, selected: Flags | None = None
) -> dict[str, Numbers]:
    """Parse columns together, since one column can show which decimal mark the file uses.

    Rows that are not `selected` may be ambiguous, or in another currency.
    """
    typed = {name: _typed(table.columns[name]) for name in names}
    texts = [name for name in typed if typed[name] is None]
    read = side_by_side(lambda name: _Column(table, name, selected), texts, len(table.rows))
    columns = dict(zip(texts, read, strict=True))
    shown = {column.mark for column in columns.values()} - {None}
    file_mark = shown.pop() if len(shown) == 1 else None
    return {
        name: numbers or columns[name].parse(decimal or columns[name].settled_mark(file_mark))
        for name, numbers in typed.items()
    }


def _typed(cells: pa.ChunkedArray) -> Numbers | None:
    if not (pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)):
        return None
    values = cells.to_numpy(zero_copy_only=False).astype(np.float64)
    return _bounded(values, np.isnan(values))


def _bounded(values: Floats, empty: Flags) -> Numbers:
    values[np.abs(values) > _LARGEST] = np.nan
    return Numbers(values + 0.0, empty)


class _Column:
    """`mark` is the decimal mark that the column's own text proves, if any."""

    def __init__(self, table: Table, name: str, selected: Flags | None) -> None:
        self.table, self.name = table, name
        self.mark: str | None = None
        self.typed, text = table.typed_numbers.get(name), as_text(table.columns[name])
        # R writes an empty cell as NA.
        self.empty = flags(pc.is_in(text, _EMPTY))
        self.written = ~self.empty if self.typed is None else ~self.empty & np.isnan(self.typed)
        self.text = text if self.written.all() else text.filter(self.written)
        self.judged = (self.written if selected is None else selected)[self.written]
        self.plain = self._plain_values()
        self.marked = self.plain is None or pc.any(pc.match_substring(self.text, ".")).as_py()
        if self.plain is None:
            self._tidy()
        elif self.marked:
            fractional = self.text.filter(self.plain != np.floor(self.plain))
            for part in (fractional[:1000], self.text):
                if self.mark is None and self._proofs(part, "."):
                    self.mark = "."

    def _plain_values(self) -> Floats | None:
        try:
            return np.asarray(self.text.cast(pa.float64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:
            return None

    def _tidy(self) -> None:
        wide = pc.match_substring_regex(self.text, r"[\x{ff00}-\x{ffef}]")
        if pc.any(wide).as_py():
            self.text = pc.if_else(wide, pc.utf8_normalize(self.text, "NFKC"), self.text)
        signs = pc.extract_regex(self.text.filter(self.judged), rf"(?P<sign>{_CURRENCY})")
        currencies = sorted(pc.unique(pc.struct_field(signs, 0)).drop_null().to_pylist())
        if len(currencies) > 1:
            raise InputError(
                f"{self.table.label}, column '{self.name}': it mixes the currencies "
                f"{' and '.join(currencies)}; convert them to one"
            )
        for pattern, replacement in _REWRITES:
            self.text = pc.replace_substring_regex(self.text, pattern, replacement)
        points, commas = (self._proofs(self.text, mark) for mark in ".,")
        if points != commas:
            self.mark = "." if points > commas else ","

    @staticmethod
    def _proofs(text: pa.ChunkedArray, mark: str) -> int:
        """How many cells are numbers only with this decimal mark."""
        marked = text.filter(pc.or_(pc.match_substring(text, "."), pc.match_substring(text, ",")))
        readable = flags(pc.match_substring_regex(marked, _PATTERNS[mark]))
        return int(np.sum(readable & ~flags(pc.match_substring_regex(marked, _EITHER_WAY))))

    def parse(self, mark: str) -> Numbers:
        if self.plain is not None and mark == ".":
            parsed = self.plain
        else:
            readable = pc.match_substring_regex(self.text, _PATTERNS[mark])
            digits = pc.replace_substring_regex(self.text, "[, ']" if mark == "." else "[. ']", "")
            digits = pc.if_else(readable, pc.replace_substring(digits, ",", "."), "nan")
            parsed = digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
        values = np.full(len(self.empty), np.nan) if self.typed is None else self.typed.copy()
        values[self.written] = parsed
        return _bounded(values, self.empty)

    def settled_mark(self, file_mark: str | None) -> str:
        """Its own mark; else the file's, or a point where the format implies one, if that fits."""
        if self.mark or not self.marked:
            return self.mark or "."
        doubtful = flags(pc.match_substring_regex(self.text, _EITHER_WAY)) & self.judged
        if not doubtful.any():
            return file_mark or "."
        implied = self.table.delimiter == "," or (
            self.table.delimiter is None and self.typed is None
        )
        mark = file_mark or "."
        as_decimals = doubtful & flags(pc.match_substring(self.text, mark))
        # 990 beside 1.161, and nothing with other decimals, is how thousands look.
        hundreds = flags(pc.match_substring_regex(self.text, r"^-?[1-9]\d\d$")).any()
        if as_decimals.any() and hundreds:
            doubtful = as_decimals
        elif file_mark or (implied and as_decimals[doubtful].all()):
            return mark
        elif implied:
            doubtful &= ~as_decimals
        index = int(np.flatnonzero(self.written)[doubtful.argmax()])
        raise InputError(
            f"{self.table.place(index, self.name)}: {self.table.shown(index, self.name)} is "
            "ambiguous: the mark could be decimal or separate thousands. "
            'Set data.decimal to "." or ","'
        )
