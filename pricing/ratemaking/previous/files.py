"""Reading a previous table from a .csv, .json or .xlsx file, as `pricing table` writes them."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import distinct_spellings, spelling_of
from pricing.ratemaking.previous.table import GREATEST_RELATIVITY, LEAST_RELATIVITY, PreviousTable
from pricing.records import Document
from pricing.spec.covers import WHOLE
from pricing.spec.data import FileFormat
from pricing.spec.loading import validate
from pricing.tabular.files.byte_source import ByteSource
from pricing.tabular.files.sources import Upload, read_table
from pricing.tabular.numbers import read_numbers
from pricing.tabular.table import Table, Wanted, as_text
from pricing.text import decode_marked, loose_name, number_text

_LARGEST_BYTES, _MOST_ROWS = 64 * 1024**2, 500_000
_NEEDED = ("factor", "level", "relativity")
_NUMBERS = ("relativity", "from", "below", "second_from", "second_below")
_OPTIONAL = (*_NUMBERS[1:], "second_factor", "second_level", "stands_for", "cover", "term")


def read_previous_tables(source: str | Upload) -> dict[str, PreviousTable]:
    """By cover. A table without covers is that of the whole policy."""
    if isinstance(source, Upload):
        content = ByteSource.of_bytes(source.name, source.content, _LARGEST_BYTES)
    else:
        content = ByteSource.of_file(Path(source), _LARGEST_BYTES)
    label, documents = content.label, {}
    if label.lower().endswith(".json"):
        documents = _from_json(content)
    elif label.lower().endswith(".xlsx"):
        documents = _from_workbook(content)
    if not documents:
        named = dict.fromkeys((*_NEEDED, *_OPTIONAL), "table.previous")
        wanted = Wanted(
            named, optional=frozenset(_OPTIONAL), most_rows=_MOST_ROWS, most_bytes=_LARGEST_BYTES
        )
        documents = _from_list(read_table(source, wanted, FileFormat()))
    return {cover: validate(PreviousTable, found, label) for cover, found in documents.items()}


def _from_json(content: ByteSource) -> dict[str, Document]:
    with content.seekable() as file:
        raw = file.read()
    try:
        found = json.loads(decode_marked(raw) or raw)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{content.label}: not valid JSON: {error}") from None
    covers = found.get("covers") or {WHOLE: found} if isinstance(found, dict) else None
    if not isinstance(covers, dict) or not all(isinstance(x, dict) for x in covers.values()):
        raise InputError(f"{content.label}: not a rating table as `pricing table` writes one")
    return covers


class _Gathered:
    """Tables by cover, put together a relativity at a time."""

    def __init__(self) -> None:
        self._rows: dict[str, dict[tuple[str, ...], list[Document]]] = defaultdict(dict)
        self._groups: dict[str, Document] = defaultdict(dict)

    def add(
        self, cover: str, levels: dict[str, str], relativity: Any, bounds: Document | None = None
    ) -> None:
        ends = {factor: x for factor, x in (bounds or {}).items() if x != (None, None)}
        row = {"levels": levels, "bounds": ends, "relativity": relativity}
        self._rows[cover].setdefault(tuple(levels), []).append(row)

    def group(self, cover: str, factor: str, level: str, members: list[str]) -> None:
        if any(members):
            self._groups[cover].setdefault(factor, {})[level] = members

    def documents(self) -> dict[str, Document]:
        return {
            cover: {
                "terms": [{"factors": list(names), "rows": rows} for names, rows in terms.items()],
                "groups": self._groups[cover],
            }
            for cover, terms in self._rows.items()
        }


def _from_list(table: Table) -> dict[str, Document]:
    """One row a relativity. A row with no factor has a base rate, which is not needed."""
    size, validator = len(table.rows), RowValidator(table, on_invalid=None)
    text = {name: [""] * size for name in _OPTIONAL}
    text |= {name: as_text(cells).to_pylist() for name, cells in table.columns.items()}
    for name in table.columns.keys() & {"level", "second_level"}:
        spellings, codes = distinct_spellings(table, name)
        text[name] = [spellings[code] for code in codes]
    # A factor keeps its first spelling throughout.
    spelt: dict[str, str] = {}
    for name in ("factor", "second_factor"):
        text[name] = [spelt.setdefault(loose_name(x), x) for x in text[name]]
    unnamed = np.array([not name for name in text["factor"]], dtype=bool)
    of_a_term = np.array([term.lower() not in ("", "base") for term in text["term"]], dtype=bool)
    has_level = np.array(list(map(bool, as_text(table.columns["level"]).to_pylist())), dtype=bool)
    validator.reject(unnamed & (has_level | of_a_term), "factor", "names no factor")
    validator.filter_out(unnamed)
    if not validator.kept.any():
        raise InputError(f"{table.label}: it has no relativities")
    given = [name for name in _NUMBERS if name in table.columns]
    numbers, values = _numbers(table, given, validator), {x: [None] * size for x in _NUMBERS}
    values |= {x: [None if y != y else y for y in found.tolist()] for x, found in numbers.items()}
    gathered = _Gathered()
    for at in np.flatnonzero(validator.kept):
        cover, levels, bounds = text["cover"][at], {}, {}
        for prefix in ("", "second_"):
            if factor := text[f"{prefix}factor"][at]:
                levels[factor] = text[f"{prefix}level"][at]
                bounds[factor] = values[f"{prefix}from"][at], values[f"{prefix}below"][at]
        gathered.add(cover, levels, values["relativity"][at], bounds)
        if len(levels) == 1:
            members = text["stands_for"][at].split(" | ")
            gathered.group(cover, text["factor"][at], text["level"][at], members)
    return gathered.documents()


def _numbers(table: Table, names: list[str], validator: RowValidator) -> dict[str, Floats]:
    # A relativity of 1.050 is never a thousand and fifty.
    marks = {x for x in ".," for cell in as_text(table.columns["relativity"]) if x in cell.as_py()}
    found = read_numbers(table, names, marks.pop() if len(marks) == 1 else None)
    for name, numbers in found.items():
        validator.reject(numbers.unreadable, name, "is not a number")
    values = found["relativity"].values
    sound = (values >= LEAST_RELATIVITY) & (values <= GREATEST_RELATIVITY)
    validator.reject(~sound, "relativity", "is not a positive relativity, such as 1.05")
    return {name: numbers.values for name, numbers in found.items()}


def _from_workbook(content: ByteSource) -> dict[str, Document]:
    """A term's sheet has its name, and beside that any cover's. Other sheets are passed over."""
    from pricing.tabular.files.workbooks.reading import sheet_rows

    gathered = _Gathered()
    for label, rows in sheet_rows(content):
        heads = [at for at, row in enumerate(rows[:4]) if row[0] in ("Level", "Relativity")]
        if not heads or not heads[0] or len(rows[0]) < 2 or "Relativity" not in rows[heads[0]]:
            continue
        title, cover, headings = str(rows[0][0]), str(rows[0][1]), rows[heads[0]]
        for number, row in _filled(rows, heads[0] + 1):
            place, level = f"{label}, row {number}", _level(row[0])
            if headings[0] == "Relativity":
                down, _, across = title.partition(" × ")
                for other, cell in zip(headings[1:], row[1:], strict=True):
                    if other != "":
                        levels = {down: level, across: _level(other)}
                        gathered.add(cover, levels, _relativity(place, cell))
                continue
            cells = {x: cell for x, cell in zip(headings, row, strict=True) if cell != ""}
            bounds = {title: (cells.get("From"), cells.get("Below"))}
            gathered.add(cover, {title: level}, _relativity(place, cells.get("Relativity")), bounds)
            gathered.group(cover, title, level, str(cells.get("Stands for", "")).split(", "))
    return gathered.documents()


def _filled(rows: list[list[Any]], first: int) -> Iterator[tuple[int, list[Any]]]:
    """The rows with their numbers, as far as the first that is blank."""
    for number, row in enumerate(rows[first:], first + 1):
        if all(cell == "" for cell in row):
            return
        yield number, row


def _level(cell: Any) -> str:
    return number_text(cell) if isinstance(cell, float) else spelling_of(str(cell).strip())


def _relativity(place: str, cell: Any) -> float:
    if type(cell) not in (int, float) or not LEAST_RELATIVITY <= cell <= GREATEST_RELATIVITY:
        raise InputError(f"{place}: {cell or ''!r} is not a positive relativity, such as 1.05")
    return float(cell)
