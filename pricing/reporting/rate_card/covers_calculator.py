"""The calculator of a tariff with covers: the policy once, each cover's working, and the sum."""

from collections.abc import Mapping

from pricing.reporting.rate_card.calculator import Calculator, Input, TermCells
from pricing.reporting.rate_card.card import RateCard
from pricing.reporting.rate_card.sheets import Formula, Sheet


def write_covers_calculator(
    card: RateCard,
    sheet: Sheet,
    lookups: Sheet,
    bases: Mapping[str, str],
    terms: Mapping[str, list[TermCells]],
) -> None:
    """`bases` and `terms` say where each cover's table stands. It opens with every cover held."""
    whole = Calculator(card, sheet, lookups)
    whole.begin()
    sheet.headings(["The policy", "Its value", "", "", ""])
    for name, own in card.covers.items():
        for term, cells in zip(own.table.terms, terms[name], strict=True):
            if len(term.axes) == 1 and term.name not in whole.inputs:
                whole.inputs[term.name] = whole.of_cover(own).ask(term, cells)
    for own in card.covers.values():
        if own.units:
            whole.of_cover(own).ask_units(own.units)
    held = {name: _ask_held(sheet, name) for name in card.tariff.held_columns}
    parts, premium = [], 0.0
    for name, own in card.covers.items():
        sheet.add()
        product = whole.of_cover(own).rate(name, bases[name], terms[name])
        text = product.text
        if name in held:
            said = f"LOWER(TRIM({held[name].cell}))"
            text = f'IF({said}="yes",{text},IF({said}="no",0,NA()))'
        row = [f"Risk premium of {name}", None, None, Formula(text, product.value)]
        parts.append(f"D{sheet.add(row, 'result')}")
        premium += float(product.value)
    sheet.add()
    total = "+".join(parts)
    whole.finish(Formula(f"IF({total}>0,{total},NA())", premium))


def _ask_held(sheet: Sheet, cover: str) -> Input:
    cell = f"B{sheet.add([f'Holds {cover}', 'yes'], ['plain', 'text input'])}"
    sheet.worksheet.data_validation(cell, {"validate": "list", "source": ["yes", "no"]})
    return Input(cell, "yes")
