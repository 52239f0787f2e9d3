"""What the gross formula is written in, so that NumPy, SQL and a spreadsheet can each work it."""

from dataclasses import dataclass, field
from typing import Protocol, Self, TypeVar

import numpy as np

from pricing.estimators.arrays import Floats

# Enough for any rounding unit, and few enough to hide binary arithmetic.
DECIMALS = 8


class Operand(Protocol):
    """An array of amounts, or the text of a formula for one."""

    def __add__(self, other: Self | float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __rsub__(self, other: float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...


Value = TypeVar("Value", bound=Operand)


class Arithmetic(Protocol[Value]):
    """The operations of the gross formula, besides + − × ÷."""

    def current(self) -> Value:
        """A renewal's current premium."""

    def given(self, key: str, number: float) -> Value:
        """A key of [commercial], or the scale."""

    def step(self, name: str, value: Value) -> Value:
        """Keep a result under a name, to be shown and used again."""

    def for_renewals(self, name: str, value: Value, new_business: Value | None = None) -> Value:
        """A step that needs the current premium, with what it is for a policy that has none."""

    def at_least(self, value: Value, bound: Value) -> Value:
        """The greater of the two."""

    def at_most(self, value: Value, bound: Value) -> Value:
        """The lesser of the two."""

    def floor(self, value: Value) -> Value:
        """The greatest whole number that is not above the value."""

    def tidy(self, value: Value) -> Value:
        """Rounded to DECIMALS."""

    def if_at_most(self, value: Value, bound: Value, then: Value, otherwise: Value) -> Value:
        """`then` where the value is not above the bound."""


@dataclass
class OnArrays:
    """Works the formula for many policies. `current_premiums` is NaN for new business."""

    current_premiums: Floats
    steps: dict[str, Floats] = field(default_factory=dict)

    def current(self) -> Floats:
        return self.current_premiums

    def given(self, key: str, number: float) -> Floats:
        return np.asarray(number, float)

    def step(self, name: str, value: Floats) -> Floats:
        self.steps[name] = value
        return value

    def for_renewals(self, name: str, value: Floats, new_business: Floats | None = None) -> Floats:
        otherwise = np.nan if new_business is None else new_business
        return self.step(name, np.where(np.isnan(self.current_premiums), otherwise, value))

    def at_least(self, value: Floats, bound: Floats) -> Floats:
        return np.maximum(value, bound)

    def at_most(self, value: Floats, bound: Floats) -> Floats:
        return np.minimum(value, bound)

    def floor(self, value: Floats) -> Floats:
        return np.floor(value)

    def tidy(self, value: Floats) -> Floats:
        return np.round(value, DECIMALS)

    def if_at_most(self, value: Floats, bound: Floats, then: Floats, otherwise: Floats) -> Floats:
        return np.where(value <= bound, then, otherwise)
