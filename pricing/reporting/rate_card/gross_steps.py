"""The gross formula as columns of a query, and as rows of the calculator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pricing.ratemaking.premiums.arithmetic import DECIMALS
from pricing.ratemaking.premiums.gross import SHOWN_STEPS, GrossFormula
from pricing.reporting.rate_card.expressions import Expression
from pricing.reporting.rate_card.sheets import Formula, Sheet

_GIVEN = {
    "scale": ("Scale", "plain"),
    "claims_handling": ("Claims handling", "share"),
    "fee": ("Fee", "money"),
    "commission": ("Commission", "share"),
    "expenses": ("Expenses", "share"),
    "profit": ("Profit", "share"),
    "minimum": ("Minimum", "money"),
    "max_fall": ("Largest fall", "share"),
    "max_rise": ("Largest rise", "share"),
    "round": ("Rounded to", "plain"),
}
_LABELS = SHOWN_STEPS | {"scaled_premium": "Scaled", "gross_premium": "Gross premium"}


@dataclass
class InQuery:
    """`stages` are the steps' columns, each after the stages whose columns it reads.

    `current_premium` is the column that is NULL for new business.
    """

    current_premium: str
    stages: list[dict[str, str]] = field(default_factory=lambda: [{}])

    def current(self) -> Expression:
        return Expression(self.current_premium)

    def given(self, key: str, number: float) -> Expression:
        return Expression.number(number)

    def step(self, name: str, value: Expression) -> Expression:
        if any(column in value.text for column in self.stages[-1]):
            self.stages.append({})
        self.stages[-1][f"_{name}"] = value.text
        return Expression(f"_{name}")

    def for_renewals(
        self, name: str, value: Expression, new_business: Expression | None = None
    ) -> Expression:
        return self.step(name, _case(f"{self.current()} IS NULL", new_business or "NULL", value))

    def at_least(self, value: Expression, bound: Expression) -> Expression:
        return _case(f"{value} < {bound}", bound, value)

    def at_most(self, value: Expression, bound: Expression) -> Expression:
        return _case(f"{value} > {bound}", bound, value)

    def floor(self, value: Expression) -> Expression:
        # SQLite may lack floor(), and the two databases round a half differently.
        rounded = Expression(f"round({value})")
        return rounded - _case(f"{rounded} > {value}", "1", "0")

    def tidy(self, value: Expression) -> Expression:
        return Expression(f"CAST(round(CAST({value} AS NUMERIC), {DECIMALS}) AS DOUBLE PRECISION)")

    def if_at_most(
        self, value: Expression, bound: Expression, then: Expression, otherwise: Expression
    ) -> Expression:
        return _case(f"{value} <= {bound}", then, otherwise)


def _case(test: str, then: Expression | str, otherwise: Expression | str) -> Expression:
    return Expression(f"CASE WHEN {test} THEN {then} ELSE {otherwise} END")


class InSheet:
    """Writes a row for each term and each step. It opens on `premium`, as new business.

    `is_empty` gives the test for a cell that holds no current premium.
    """

    def __init__(
        self, sheet: Sheet, formula: GrossFormula, premium: float, is_empty: Callable[[str], str]
    ) -> None:
        self._sheet, self._is_empty, self.current_row = sheet, is_empty, 0
        self._values = formula.working(np.array([premium]), None)

    def current(self) -> Expression:
        label = "Current premium (empty for new business)"
        self.current_row = self._sheet.add([label, None], ["plain", "number input"])
        return Expression(f"B{self.current_row}")

    def given(self, key: str, number: float) -> Expression:
        if key not in _GIVEN:
            return Expression.number(number)
        label, style = _GIVEN[key]
        return Expression(f"B{self._sheet.add([label, number], ['plain', style])}")

    def step(self, name: str, value: Expression) -> Expression:
        shown = float(self._values[name].item())
        label = _LABELS.get(name, f"For the rounding: {name.replace('_', ' ')}")
        style = "result" if name == "gross_premium" else "money" if name in _LABELS else "working"
        cell = Formula(value.text, "" if math.isnan(shown) else shown)
        return Expression(f"D{self._sheet.add([label, None, None, cell], style)}")

    def for_renewals(
        self, name: str, value: Expression, new_business: Expression | None = None
    ) -> Expression:
        current, otherwise = f"B{self.current_row}", new_business or '""'
        renewal = f"IF(AND(ISNUMBER({current}),{current}>0),{value},NA())"
        return self.step(name, Expression(f"IF({self._is_empty(current)},{otherwise},{renewal})"))

    def at_least(self, value: Expression, bound: Expression) -> Expression:
        return Expression(f"MAX({value},{bound})")

    def at_most(self, value: Expression, bound: Expression) -> Expression:
        return Expression(f"MIN({value},{bound})")

    def floor(self, value: Expression) -> Expression:
        return Expression(f"INT({value})")

    def tidy(self, value: Expression) -> Expression:
        return Expression(f"ROUND({value},{DECIMALS})")

    def if_at_most(
        self, value: Expression, bound: Expression, then: Expression, otherwise: Expression
    ) -> Expression:
        return Expression(f"IF({value}<={bound},{then},{otherwise})")
