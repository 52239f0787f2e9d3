"""Just enough of a spreadsheet to work out the calculator's formulas where there is none."""

import math
import re

import numpy as np
from openpyxl.formula import Tokenizer
from openpyxl.utils import rows_from_range

_OPERATORS = {"=": "==", "&": "|"}


class NotAvailable(Exception):
    """#N/A"""


class _Joined(str):
    """The right side of &."""

    def __ror__(self, left):
        return (
            "" if left is None else f"{left:g}" if isinstance(left, float) else str(left)
        ) + self

    def __eq__(self, other):
        return str(self) == ("" if other is None else other)

    __hash__ = str.__hash__


def _not_available():
    raise NotAvailable


def _lazy(function):
    return lambda *arguments: function(*(argument() for argument in arguments))


def _index(cells, row, column=1):
    assert row > 0 and column > 0
    return cells[row - 1, column - 1]


_FUNCTIONS = {
    "IF": lambda test, then, otherwise: then() if test() else otherwise(),
    "AND": lambda *tests: all(test() for test in tests),
    "OR": lambda *tests: any(test() for test in tests),
} | {
    name: _lazy(function)
    for name, function in {
        "NA": _not_available,
        "MIN": min,
        "MAX": max,
        "INT": math.floor,
        "ROUND": round,
        "NOT": lambda test: not test,
        "TRIM": lambda text: re.sub(" +", " ", text).strip(" "),
        "INDEX": _index,
        "ISNUMBER": lambda value: isinstance(value, int | float),
        "MATCH": lambda value, edges, _: int(np.sum(edges <= value)),
        "LOWER": np.vectorize(lambda text: (text or "").lower(), otypes=[object]),
        "EXACT": lambda left, right: left == right,
        "SUMPRODUCT": np.sum,
        "PRODUCT": np.prod,
    }.items()
}


def calculated(sheet, address, known=None):
    """A cell's value, from the formulas alone."""
    known = {} if known is None else known
    if (sheet.title, address) not in known:
        known[sheet.title, address] = _worked_out(sheet, address, known)
    return known[sheet.title, address]


def _worked_out(sheet, address, known):
    cell = sheet[address]
    if cell.data_type != "f":
        return cell.value

    def values(reference):
        name, _, cells = reference.replace("$", "").rpartition("!")
        source = sheet.parent[name.strip("'")] if name else sheet
        found = [[calculated(source, at, known) for at in row] for row in rows_from_range(cells)]
        is_list = ":" in cells or name == "'Lookups'"
        return np.array(found, object) if is_list else found[0][0]

    code = ""
    for token in Tokenizer(cell.value).items:
        if token.type == "FUNC" and token.subtype == "OPEN":
            code += f"{token.value}lambda: "
        elif token.type == "SEP":
            code += ", lambda: "
        elif token.subtype == "RANGE":
            code += f"values({token.value!r})"
        elif token.subtype == "TEXT":
            code += f"text({token.value})"
        else:
            code += _OPERATORS.get(token.value, token.value)
    return eval(
        re.sub(r"\(lambda: \)", "()", code), _FUNCTIONS | {"values": values, "text": _Joined}
    )
