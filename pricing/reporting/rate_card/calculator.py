"""The sheet whose live formulas price one policy. What cannot be priced shows as #N/A."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from pricing.portfolio.checks.placeholders import lone_placeholder_premiums
from pricing.portfolio.levels import MISSING
from pricing.ratemaking.premiums.table.rating_table import TableTerm
from pricing.reporting.rate_card.card import Lookup, RateCard
from pricing.reporting.rate_card.expressions import Expression
from pricing.reporting.rate_card.gross_steps import InSheet
from pricing.reporting.rate_card.sheets import Formula, Sheet

# In the column of places, which otherwise count from 1.
_UNKNOWN, _NOT_A_NUMBER = 0, -1
_LOWEST = -1e300
_REMARKS = 5  # The column, counted from 0.


class TermCells(NamedTuple):
    """The ranges of a term's relativities, and of its first factor's levels."""

    relativities: str
    levels: str


class _Found(NamedTuple):
    """The cell with a factor's place, and the level that the example policy has."""

    cell: str
    level: int


class Input(NamedTuple):
    """A yellow cell, and what it holds when the workbook is opened."""

    cell: str
    example: Any


@dataclass
class Calculator:
    """`lookups` gets a column for each list that a formula searches.

    `inputs` are the factors that have been asked for already, since covers share them.
    """

    card: RateCard
    sheet: Sheet
    lookups: Sheet
    inputs: dict[str, Input] = field(default_factory=dict)
    _columns: Iterator[int] = field(default_factory=count)
    _markers: dict[str, str] = field(default_factory=dict)

    def write(self, base: str, cells: list[TermCells]) -> None:
        """It opens on the commonest level of each factor."""
        self.begin()
        self.finish(self.rate("Term", base, cells))

    def of_cover(self, card: RateCard) -> "Calculator":
        """One that writes a cover's rows on the same sheets."""
        return replace(self, card=card, _markers={})

    def begin(self) -> None:
        """Write the titles of the calculator and of its sheet of lookups."""
        self.lookups.add(["The calculator finds a policy's row of each term here."], "note")
        self.sheet.add(["Price one policy"], "title")
        self.sheet.add(["Fill in the yellow cells. Premiums are for one policy-year."], "note")

    def rate(self, heading: str, base: str, cells: list[TermCells]) -> Formula:
        """Write the base rate and a row for each term, and give their product."""
        sheet, table = self.sheet, self.card.table
        sheet.headings([heading, "The policy's value", "Level"], ["Relativity", "Row"])
        if self.card.units and self.card.units not in table.factors:
            self.ask_units(self.card.units)
        first = sheet.add(
            ["Base rate", None, None, Formula(base, table.base)],
            ["plain"] * 3 + ["plain" if self.card.units else "money"],
        )
        found: dict[str, _Found] = {}
        premium = table.base
        for term, ranges in zip(table.terms, cells, strict=True):
            premium *= (self._factor if len(term.axes) == 1 else self._pair)(term, ranges, found)
        if self.card.units:
            premium *= self._units(self.card.units)
        return Formula(f"PRODUCT(D{first}:D{sheet.row})", premium)

    def finish(self, premium: Formula) -> None:
        """Write the risk premium, and the steps from it to the gross premium."""
        row = self.sheet.add(["Risk premium", None, None, premium], "result")
        self._gross(f"D{row}", float(premium.value))

    def ask(self, term: TableTerm, ranges: TermCells) -> Input:
        """Write a row with nothing but a factor's yellow cell."""
        asked, style = self._input(term, ranges)
        self.sheet.add([term.name, asked.example], ["plain", style])
        return asked

    def ask_units(self, name: str) -> None:
        """Write a row with the yellow cell of data.units, unless a factor has asked for it."""
        if name not in self.inputs:
            typical = self.card.tariff.risk.encoding.typical_units
            row = self.sheet.add([name, typical], ["plain", "number input"])
            self.inputs[name] = Input(f"B{row}", typical)

    def _units(self, name: str) -> float:
        (cell, example), (low, high) = self.inputs[name], self.card.usual_units
        sound = f"AND(ISNUMBER({cell}),{cell}>0,NOT({self._is_empty(name, cell)}))"
        far = (
            f'IF(OR({cell}<{low!r},{cell}>{high!r}),"Far from what was fitted: check its unit","")'
        )
        units = Formula(f"IF({sound},{cell},NA())", float(example))
        remark = Formula(f'IF({sound},{far},"Not a positive number")', "")
        self.sheet.add(
            [f"× {name}", None, None, units, None, remark],
            ["plain"] * 3 + ["money", "note", "alert"],
        )
        return float(example)

    def _input(self, term: TableTerm, ranges: TermCells) -> tuple[Input, str]:
        """The cell of the next row, with its style."""
        cell, level = f"B{self.sheet.row + 1}", _commonest(term)
        if term.name == self.card.units and not self.card.lookups[term.name].bands:
            return Input(cell, float(term.axes[0].levels[level])), "number input"
        if self.card.lookups[term.name].bands:
            return Input(cell, self._number_in(term.name, level)), "number input"
        choices = {"validate": "list", "source": f"={ranges.levels}", "show_error": False}
        self.sheet.worksheet.data_validation(cell, choices)
        text = term.axes[0].levels[level]
        return Input(cell, "" if text == MISSING else text), "text input"

    def _listed(self, heading: str, values: list[Any]) -> str:
        column = next(self._columns)
        self.lookups.worksheet.set_column(column, column, 18)
        self.lookups.put(1, column, heading, "heading")
        for row, value in enumerate(values, 2):
            self.lookups.put(row, column, value)
        return self.lookups.range(2, column, len(values))

    def _factor(self, term: TableTerm, ranges: TermCells, found: dict[str, _Found]) -> float:
        name, lookup, row = term.name, self.card.lookups[term.name], self.sheet.row + 1
        place, levels, level = f"E{row}", term.axes[0].levels, _commonest(term)
        if shared := self.inputs.get(name):
            value, own, style = shared.cell, _level_of(lookup, shared.example), "repeated"
            example: Any = Formula(f'{value}&""', "" if shared.example is None else shared.example)
            level = level if own is None else own
        else:
            (value, example), style = self._input(term, ranges)
            if name == self.card.units:
                self.inputs[name] = Input(value, example)
        remarks = [(f"{place}={_UNKNOWN}", "Not a level of the tariff")]
        if lookup.bands:
            search = self._by_number(name, value)
            remarks.append((f"{place}={_NOT_A_NUMBER}", "Not a number"))
            if lookup.plausible:
                low, high = lookup.plausible
                sound = f"ISNUMBER({value}),NOT({self._is_empty(name, value)})"
                outside = f"AND({sound},OR({value}<{low!r},{value}>{high!r}))"
                remarks.append((outside, "Outside what was fitted: check it"))
        else:
            texts = self._listed(name, list(lookup.spellings))
            places = self._listed("Row", [at + 1 for at in lookup.spellings.values()])
            # MATCH would take * and ? in a level for wildcards.
            # TRIM would also close up the spaces within a level.
            spaced = any("  " in text for text in lookup.spellings)
            spelt = f'{value}&""' if spaced else f'TRIM({value}&"")'
            search = f"SUMPRODUCT(EXACT(LOWER({texts}),LOWER({spelt}))*{places})"
        remark = (
            "".join(f'IF({test},"{words}",' for test, words in remarks) + '""' + ")" * len(remarks)
        )
        relativity = self._or_unknown(term, [place], f"INDEX({ranges.relativities},{place})")
        self.sheet.add(
            [
                name,
                example,
                Formula(f'IF({place}>0,INDEX({ranges.levels},{place}),"")', levels[level]),
                Formula(relativity, term.relativities[level]),
                Formula(search, level + 1),
                Formula(remark, ""),
            ],
            [
                "plain",
                style,
                "beside",
                "relativity",
                "note",
                "alert",
            ],
        )
        found[name] = _Found(place, level)
        return term.relativities[level]

    def _by_number(self, name: str, value: str) -> str:
        lookup = self.card.lookups[name]
        edges = self._listed(f"{name} from", [_LOWEST, *lookup.cuts])
        places = self._listed("Row", [_UNKNOWN if at is None else at + 1 for at in lookup.bands])
        empty = (
            lookup.spellings.get("", -1) + 1 if self.card.empty_spellings(name) else _NOT_A_NUMBER
        )
        band = f"IF(ISNUMBER({value}),INDEX({places},MATCH({value},{edges},1)),{_NOT_A_NUMBER})"
        return f"IF({self._is_empty(name, value)},{empty},{band})"

    def _is_empty(self, column: str, cell: str) -> str:
        """The test for an empty cell or a marker, be that typed as a number or as text."""
        if column not in self._markers:
            self._markers[column] = self._listed(f"Empty in {column}", self.card.markers(column))
        return f'OR({cell}="",SUMPRODUCT(EXACT({self._markers[column]},TRIM({cell}&""))*1)>0)'

    def _number_in(self, name: str, level: int) -> float | None:
        lookup = self.card.lookups[name]
        if level not in lookup.bands:
            return None
        if band := lookup.bands.index(level):
            return lookup.cuts[band - 1]
        below = lookup.cuts[0] - 1 if lookup.cuts else 0
        return lookup.span[0] if lookup.span else below

    def _pair(self, term: TableTerm, ranges: TermCells, found: dict[str, _Found]) -> float:
        places = [found[axis.factor].cell for axis in term.axes]
        rows = []
        for axis, place in zip(term.axes, places, strict=True):
            coarser = self._listed(f"{axis.factor} in {term.name}", [at + 1 for at in axis.rows])
            rows.append(f"INDEX({coarser},{place})")
        formula = self._or_unknown(term, places, f"INDEX({ranges.relativities},{','.join(rows)})")
        value = float(term.look_up({x: np.array([at.level]) for x, at in found.items()})[0])
        name = " × ".join(axis.factor for axis in term.axes)
        self.sheet.add([name, None, None, Formula(formula, value)], ["plain"] * 3 + ["relativity"])
        return value

    def _or_unknown(self, term: TableTerm, places: list[str], relativity: str) -> str:
        least, otherwise = f"MIN({','.join(places)})" if places[1:] else places[0], "NA()"
        if self.card.rules.unknown == "average":
            otherwise = f"IF({least}={_UNKNOWN},{term.average!r},NA())"
        return f"IF({least}>0,{relativity},{otherwise})"

    def _gross(self, risk_premium: str, premium: float) -> None:
        if (formula := self.card.tariff.gross) is None:
            return
        self.sheet.add()
        self.sheet.headings(["Gross premium", "", ""], ["Premium", ""])
        renewal = self.card.spec.renewal_column or ""
        rows = InSheet(self.sheet, formula, premium, partial(self._is_empty, renewal))
        formula.write(rows, Expression(risk_premium), bool(self.card.tariff.renewal_columns))
        if rows.current_row:
            remark = self._renewal_remark(renewal, f"B{rows.current_row}")
            self.sheet.put(rows.current_row - 1, _REMARKS, Formula(remark, ""), "alert")

    def _renewal_remark(self, column: str, cell: str) -> str:
        """What a quote would say of a current premium."""
        least, others = lone_placeholder_premiums()
        listed = self._listed("Placeholders", others)
        odd = f"OR({cell}<={least!r},SUMPRODUCT(({listed}={cell})*1)>0)"
        sound = f'IF({odd},"Looks like a placeholder: check it","")'
        remark = f'IF(AND(ISNUMBER({cell}),{cell}>0),{sound},"Not a premium")'
        erased = "".join(f'{cell}&""="{x}",' for x in self.card.erased_premiums(column))
        empty = f'IF(OR({erased[:-1]}),"A marker: priced as new business","")' if erased else '""'
        return f"IF({self._is_empty(column, cell)},{empty},{remark})"


def _commonest(term: TableTerm) -> int:
    levels = term.axes[0].levels
    return max(range(len(levels)), key=lambda at: (levels[at] != MISSING, term.exposure[at]))


def _level_of(lookup: Lookup, example: Any) -> int | None:
    if lookup.bands and isinstance(example, int | float):
        return lookup.bands[bisect_right(lookup.cuts, example)]
    return {x.lower(): at for x, at in lookup.spellings.items()}.get(str(example or "").lower())
