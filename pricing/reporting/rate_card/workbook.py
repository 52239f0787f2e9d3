"""The rating table as a workbook: a summary, a calculator, a sheet for each term, the impact."""

from typing import IO, Any

import numpy as np
import xlsxwriter

from pricing.ratemaking.premiums.table.rating_table import TableTerm
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.rate_card.calculator import Calculator, TermCells
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.covers_calculator import write_covers_calculator
from pricing.reporting.rate_card.listings import (
    base_label,
    commercial_steps,
    instructions,
    term_note,
)
from pricing.reporting.rate_card.sheets import Sheet, Sheets
from pricing.spec.covers import WHOLE

_PROSE_WIDTH = 95


def write_workbook(card: RateCard, file: IO[bytes]) -> None:
    """The calculator reads the other sheets, so a relativity that is edited there takes effect."""
    with xlsxwriter.Workbook(file, {"in_memory": True}) as workbook:
        sheets = Sheets(workbook, max(own.rules.decimals for own in card.parts.values()))
        bases = _summary(card, sheets.add("Summary", [28, _PROSE_WIDTH]))
        calculator = sheets.add("Calculator", [38, 20, 22, 12, 8, 44])
        sheets.reserve("Impact")
        sheets.reserve("Lookups")
        terms = {
            name: [
                (_factor if len(x.axes) == 1 else _interaction)(own, x, sheets)
                for x in own.table.terms
            ]
            for name, own in card.parts.items()
        }
        _impact(card, sheets.add("Impact", [26, 22, 12, 12, 12, 12, 12], reserved=True))
        lookups = sheets.add("Lookups", [], reserved=True)
        if card.covers:
            write_covers_calculator(card, calculator, lookups, bases, terms)
        else:
            Calculator(card, calculator, lookups).write(bases[WHOLE], terms[WHOLE])


def _summary(card: RateCard, sheet: Sheet) -> dict[str, str]:
    """Gives the cell of each cover's base rate."""

    def prose(pairs: list[tuple[str, str]], style: str = "prose") -> None:
        for label, text in pairs:
            sheet.worksheet.set_row(sheet.row, 15 * (1 + len(text) // _PROSE_WIDTH))
            sheet.add([label, text], ["label", style])
        sheet.row += bool(pairs)

    sheet.add([f"Rating table of {card.label}"], "title")
    sheet.add()
    prose(card.about)
    serious = [("Serious warning", warning["message"]) for warning in card.warnings]
    prose(serious or [("Serious warnings", "None.")], "serious" if serious else "prose")
    bases = {}
    for name, own in card.parts.items():
        bases[name] = sheet.range(sheet.row, 1)
        sheet.add([base_label(own), own.table.base], ["label", "prose"])
    prose(instructions(card))
    if steps := commercial_steps(card):
        sheet.headings(["Gross premium", "From the risk premium"])
        prose(steps)
    return bases


def _factor(card: RateCard, term: TableTerm, sheets: Sheets) -> TermCells:
    axis, groups = term.axes[0], card.groups(term.name)
    more = ["From", "Below"] if axis.bounds else ["Stands for"] if groups else []
    sheet = sheets.add(
        _sheet_name(card, term), [24, *[40 if groups else 12] * len(more), 12, 14, 10]
    )
    _title(card, term, sheet)
    labels = 2 if groups else 1
    headings = ["Level", *more, "Relativity", "Exposure", "Share"]
    sheet.headings(headings[:labels], headings[labels:])
    first, total = sheet.row, sum(term.exposure)
    sheet.worksheet.freeze_panes(first, 0)
    sheet.worksheet.repeat_rows(first - 1)
    styles = ["plain"] * (1 + len(more)) + ["relativity", "years", "share"]
    for level, relativity, years in zip(axis.levels, term.relativities, term.exposure, strict=True):
        cells: list[Any] = [", ".join(groups.get(level, []))] if groups else []
        cells += axis.bounds.get(level, [None, None]) if axis.bounds else []
        sheet.add([level, *cells, relativity, years, years / total], styles)
    size = len(axis.levels)
    return TermCells(sheet.range(first, 1 + len(more), size), sheet.range(first, 0, size))


def _interaction(card: RateCard, term: TableTerm, sheets: Sheets) -> TermCells:
    down, across = term.axes
    shape = len(down.levels), len(across.levels)
    sheet = sheets.add(_sheet_name(card, term), [30, *[14] * shape[1]])
    _title(card, term, sheet)
    first = sheet.row + 1
    for name, values, style in (
        ("Relativity", term.relativities, "relativity"),
        ("Exposure", term.exposure, "years"),
    ):
        sheet.headings([name], across.levels)
        for level, row in zip(down.levels, np.reshape(values, shape).tolist(), strict=True):
            sheet.add([level, *row], ["plain", *[style] * len(row)])
        sheet.add()
    return TermCells(sheet.range(first, 1, *shape), sheet.range(first, 0, shape[0]))


def _sheet_name(card: RateCard, term: TableTerm) -> str:
    return f"{card.cover} {' × '.join(axis.factor for axis in term.axes)}".strip()


def _title(card: RateCard, term: TableTerm, sheet: Sheet) -> None:
    names = [axis.factor for axis in term.axes]
    sheet.add([" × ".join(names), card.cover], "title")
    layout = [f"{names[0]} goes down, and {names[-1]} across."] * (len(names) - 1)
    sheet.add([" ".join([*layout, term_note(card, term)]).strip()], "note")


def _impact(card: RateCard, sheet: Sheet) -> None:
    if (impact := card.impact) is None:
        sheet.add(["Impact"], "title")
        sheet.add(["There is no earlier tariff, and no current premium, to compare with."], "note")
        return
    sheet.add([f"Impact on {card.baseline}"], "title")
    sheet.add([change_listings.kind_sentence(impact)], "note")
    for label, value, style in (
        ("Policies", impact["policies"], "count"),
        ("Income before", impact["total_before"], "count"),
        ("Income after", impact["total_after"], "count"),
        ("Overall change", impact["change"], "change"),
    ):
        sheet.add([label, value], ["label", style])
    sheet.add()
    sheet.headings(["Change"], ["Policies"])
    spread = change_listings.distribution(impact, brief=True)
    for (band, _), share in zip(spread.rows, spread.shares, strict=True):
        sheet.add([band, share], ["plain", "share"])
    sheet.add()
    sheet.headings(["Factor", "Level"], ["Policies", "Exposure", "Before", "After", "Change"])
    styles = ["plain", "plain", "count", "years", "money", "money", "change"]
    keys = ("levels", "policies", "exposure", "total_before", "total_after")
    for factor, found in impact.get("factors", {}).items():
        for level, policies, years, before, after in zip(*map(found.get, keys), strict=True):
            if years:
                means = [before / years, after / years, after / before - 1]
                sheet.add([factor, level, policies, years, *means], styles)
