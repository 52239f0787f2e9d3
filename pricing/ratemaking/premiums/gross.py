"""From a risk premium to the premium that is sold: the one statement of the formula.

Quotes work it on arrays. The exported query and calculator work the same lines on text.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar, Generic, Literal, NamedTuple

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.premiums.arithmetic import Arithmetic, OnArrays, Value
from pricing.spec.tariff import CommercialSpec

CENT = 0.01
# A half is rounded up even where binary arithmetic leaves it a hair short.
_HALF = 0.500001
# Likewise a cap of 110.00 allows 110.00, though it comes out as 109.99999999999999.
_HAIR = 1e-13

# The steps that a quote shows, in their order. The others are the working of the rounding.
SHOWN_STEPS = {
    "scaled_premium": "Times the scale that makes up for caps and the minimum",
    "with_claims_handling": "With claims handling",
    "with_fee": "With the fee",
    "with_costs": "With commission, expenses and profit",
    "after_minimum": "At least the minimum",
    "after_caps": "Within a renewal's caps",
    "after_ceiling": "At most what new business pays",
    "gross_premium": "Gross premium, rounded",
}


class Unrounded(NamedTuple, Generic[Value]):
    """A premium before rounding, with the limits that were promised. None is no limit."""

    premium: Value
    as_new_business: Value
    minimum: Value
    fall_limit: Value | None = None
    rise_limit: Value | None = None


@dataclass(frozen=True)
class GrossFormula:
    """The commercial terms, with the `scale` that multiplies every risk premium."""

    rounding: ClassVar[Literal["within-limits", "nearest"]] = "within-limits"

    terms: CommercialSpec
    scale: float = 1.0

    def steps(self, premiums: Floats, current: Floats | None) -> dict[str, Floats]:
        """The steps that a quote shows. `current` is NaN for new business."""
        working = self.working(premiums, current)
        return {name: working[name] for name in SHOWN_STEPS if name in working}

    def working(self, premiums: Floats, current: Floats | None) -> dict[str, Floats]:
        """Every step, also those that only the rounding needs."""
        arrays = _on_arrays(current)
        self.write(arrays, premiums)
        steps: dict[str, Floats] = arrays.steps
        return steps

    def before_limits(self, premiums: Floats) -> Floats:
        """With every cost, but no minimum, cap or rounding."""
        found: Floats = self._with_costs(_on_arrays(None), premiums)
        return found

    def before_rounding(self, premiums: Floats, current: Floats | None) -> Floats:
        """With every cost, and within the minimum, the caps and the ceiling."""
        found: Floats = self._unrounded(_on_arrays(current), premiums, renewals=True).premium
        return found

    def write(self, on: Arithmetic[Value], premium: Value, renewals: bool = True) -> None:
        """Work every step from a risk premium. Without `renewals` all is new business."""
        self._round(on, self._unrounded(on, premium, renewals))

    def _with_costs(self, on: Arithmetic[Value], premium: Value) -> Value:
        terms = self.terms
        held = on.step("scaled_premium", premium * on.given("scale", self.scale))
        if terms.claims_handling:
            handling = on.given("claims_handling", terms.claims_handling)
            held = on.step("with_claims_handling", held * (handling + 1))
        held = on.step("with_fee", held + on.given("fee", terms.fee))
        commission, expenses, profit = (
            on.given(key, getattr(terms, key)) for key in ("commission", "expenses", "profit")
        )
        return on.step("with_costs", held / (1 - commission - expenses - profit))

    def _unrounded(self, on: Arithmetic[Value], premium: Value, renewals: bool) -> Unrounded[Value]:
        terms, with_costs = self.terms, self._with_costs(on, premium)
        minimum = on.given("minimum", terms.minimum)
        held = new = on.step("after_minimum", on.at_least(with_costs, minimum))
        if not (renewals and terms.caps):
            return Unrounded(on.step("after_caps", held), new, minimum)
        current, fall_limit, rise_limit = on.current(), None, None
        if terms.max_fall is not None:
            fall_limit = current * (1 - on.given("max_fall", terms.max_fall))
            held = on.at_least(held, fall_limit)
        if terms.max_rise is not None:
            rise_limit = current * (on.given("max_rise", terms.max_rise) + 1)
            held = on.at_most(held, rise_limit)
        held = on.for_renewals("after_caps", held, new)
        if terms.renewal_ceiling:
            held = on.step("after_ceiling", on.at_most(held, new))
        return Unrounded(held, new, minimum, fall_limit, rise_limit)

    def _round(self, on: Arithmetic[Value], found: Unrounded[Value]) -> None:
        """To the nearest multiple within the limits; failing that, to the nearest such cent."""
        unit = on.given("round", self.terms.round)
        new = on.at_least(
            nearest_multiple(on, found.as_new_business, unit),
            _multiple_from(on, found.minimum, unit),
        )
        if found.fall_limit is None and found.rise_limit is None:
            on.step("gross_premium", on.tidy(new))
            return
        new = on.step("new_business_premium", on.tidy(new))
        lowest, highest = self._limits(on, found, new)
        if highest is None:
            rounded = nearest_multiple(on, found.premium, unit)
            rounded = on.at_least(rounded, _multiple_from(on, lowest, unit))
        else:
            multiple = _within(on, "multiple", found.premium, unit, lowest, highest)
            finer = found.premium
            if self.terms.round > CENT:
                cent = on.given("cent", CENT)
                finer = _within(on, "cent", finer, cent, lowest, highest).or_else(on, finer)
            rounded = multiple.or_else(on, finer)
        on.for_renewals("gross_premium", on.tidy(rounded), new)

    def _limits(
        self, on: Arithmetic[Value], found: Unrounded[Value], new: Value
    ) -> tuple[Value, Value | None]:
        """The least and the most that a renewal may pay. A limit that is outranked drops out."""
        highest, floors = found.rise_limit, [found.minimum]
        floors += [] if found.fall_limit is None else [found.fall_limit]
        if self.terms.renewal_ceiling:
            highest = new if highest is None else on.at_most(new, highest)
        if highest is not None:
            highest = on.for_renewals("highest_allowed", highest * (1 + _HAIR))
            floors = [on.if_at_most(x, highest, x, on.given("nothing", 0)) for x in floors]
        return on.for_renewals("lowest_allowed", reduce(on.at_least, floors)), highest


class _Rounded(NamedTuple, Generic[Value]):
    """`premium` holds only if there is a multiple within the limits: `first` ≤ `last`."""

    premium: Value
    first: Value
    last: Value

    def or_else(self, on: Arithmetic[Value], otherwise: Value) -> Value:
        return on.if_at_most(self.first, self.last, self.premium, otherwise)


def nearest_multiple(on: Arithmetic[Value], premium: Value, unit: Value) -> Value:
    """Nothing is sold for nothing, however coarse the rounding."""
    return on.at_least(on.floor(premium / unit + _HALF) * unit, unit)


def _multiple_from(on: Arithmetic[Value], lowest: Value, unit: Value) -> Value:
    return (0 - on.floor(0 - lowest * (1 - _HAIR) / unit)) * unit


def _within(
    on: Arithmetic[Value], name: str, premium: Value, unit: Value, lowest: Value, highest: Value
) -> _Rounded[Value]:
    first = on.for_renewals(f"lowest_{name}", on.at_least(_multiple_from(on, lowest, unit), unit))
    last = on.for_renewals(f"highest_{name}", on.floor(highest / unit) * unit)
    nearest = on.for_renewals(f"nearest_{name}", nearest_multiple(on, premium, unit))
    return _Rounded(on.at_most(on.at_least(nearest, first), last), first, last)


def _on_arrays(current: Floats | None) -> Any:
    # To mypy, NumPy's overloaded operators do not fit the Operand protocol.
    return OnArrays(np.asarray(np.nan) if current is None else current)
