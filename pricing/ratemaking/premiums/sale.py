"""Selling risk premiums to the book in force: the scale that keeps the income on target."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.premiums.balancing import root_between
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.spec.tariff import CommercialSpec

_LARGEST_SCALE = 2.0**20
_MET = 1e-12
_NOTABLE_SCALE = 1.25
_NOTABLE_ROUNDING = 0.005


class Commercial(TypedDict):
    """For the book in force. `scale` multiplies each risk premium, so as to meet `target`."""

    target: float
    income: float
    scale: float
    capped_policies: int
    renewals_above_new_business: NotRequired[int]


@dataclass(frozen=True)
class Sale:
    """How one method's risk premiums are sold, and what that collects."""

    formula: GrossFormula
    figures: Commercial
    notices: list[Notice] = field(default_factory=list)


class PricedBook(NamedTuple):
    """The book in force, with one entry for a policy or for several that are alike.

    `premiums` are risk premiums for a year, summed over the covers held, and `weights` turn them
    into income. `current` is NaN for new business.
    """

    premiums: Floats
    weights: Floats
    policies: Floats
    current: Floats | None

    @classmethod
    def of(cls, experience: Experience, class_premiums: Floats) -> "PricedBook":
        """The book of a run with one cover."""
        book = experience.groups.book()
        weights = book.weights(experience.spec.total)
        return cls(class_premiums[book.class_index], weights, book.count, book.current_premium)


def sell(method: str, formula: GrossFormula, book: PricedBook) -> Sale:
    """Solve the formula's scale, which makes up for what the minimum and the caps change."""
    terms, premiums, weights = formula.terms, book.premiums, book.weights
    target = float(weights @ replace(formula, scale=1.0).before_limits(premiums))

    def income_at(scale: float) -> float:
        return float(
            weights @ replace(formula, scale=scale).before_rounding(premiums, book.current)
        )

    scale, nearest = _solve_scale(lambda scale: income_at(scale) / target - 1, terms.max_scale)
    formula = replace(formula, scale=scale)
    steps = formula.working(premiums, book.current)
    held = steps.get("after_ceiling", steps["after_caps"])
    found: Commercial = {
        "target": target,
        "income": float(weights @ steps["gross_premium"]),
        "scale": scale,
        "capped_policies": int(book.policies @ (held != steps["after_minimum"])),
    }
    if nearest is None:
        notices = _scale_notices(method, terms, found)
    else:
        notices = [_missed_target(method, terms, found, target * (1 + nearest))]
    notices += _rounding_notices(method, terms, found["income"], float(weights @ held))
    new_business = steps.get("new_business_premium", steps["gross_premium"])
    above = np.maximum(steps["gross_premium"] - new_business, 0)
    found["renewals_above_new_business"] = count = int(book.policies @ (above > 0))
    notices += [_dearer_renewals(method, count, float(weights @ above))] if count else []
    return Sale(formula, found, notices)


def _solve_scale(
    surplus: Callable[[float], float], max_scale: float | None
) -> tuple[float, float | None]:
    """The scale; and if no allowed one meets the target, the surplus of the one that is nearest."""
    if abs(surplus(1.0)) < _MET:
        return 1.0, None
    low, high = (1 / max_scale, max_scale) if max_scale else (0.0, 1.0)
    while not max_scale and surplus(high) < 0 and high < _LARGEST_SCALE:
        low, high = high, 2 * high
    under, over = surplus(low), surplus(high)
    if under < 0 <= over:
        return root_between(surplus, low, high, under, over), None
    bound, nearest = (high, over) if over < 0 else (low, under)
    return bound if max_scale else 1.0, nearest


def _rounding_notices(
    method: str, terms: CommercialSpec, income: float, unrounded: float
) -> list[Notice]:
    """The scale is solved before the rounding, so it does not make up for a coarse one."""
    gap = income - unrounded
    if abs(gap) <= _NOTABLE_ROUNDING * unrounded:
        return []
    message = (
        f"{method}: rounding to multiples of {terms.round:g} takes the income from "
        f"{unrounded:,.2f} to {income:,.2f} ({gap / unrounded:+.1%}). Set a commercial.round "
        "that is small beside the premiums."
    )
    return [Notice("income-shortfall", message, amount=-gap)]


def _missed_target(method: str, terms: CommercialSpec, found: Commercial, nearest: float) -> Notice:
    """`nearest` is the closest that an allowed scale comes to the target."""
    gap, target = found["income"] - found["target"], found["target"]
    if terms.max_scale:
        remedy = (
            f"commercial.max_scale holds the scale at {found['scale']:.3f}. Widen it or the caps, "
            "or accept this income."
        )
    else:
        remedy = (
            f"No scale would collect {'more' if nearest < target else 'less'} than {nearest:,.2f}, "
            "so none is applied. Widen the caps, or set commercial.max_scale to go part of the way."
        )
    message = (
        f"{method}: the caps and the minimum put the target income of {target:,.2f} out of reach. "
        f"The book would pay {found['income']:,.2f}, a {'shortfall' if gap < 0 else 'surplus'} of "
        f"{abs(gap):,.2f} ({abs(gap) / target:.1%}). {remedy}"
    )
    return Notice("income-shortfall", message, found["capped_policies"], -gap)


def _dearer_renewals(method: str, count: int, amount: float) -> Notice:
    message = (
        f"{method}: renewals that would pay more than the same risk as new business: {count:,}, "
        f"by {amount:,.2f} in all. Where that is not allowed, as for home and motor in the UK, "
        "set commercial.renewal_ceiling = true."
    )
    return Notice("renewals-above-new-business", message, count, amount)


def _scale_notices(method: str, terms: CommercialSpec, found: Commercial) -> list[Notice]:
    scale, capped = found["scale"], found["capped_policies"]
    if not 1 / _NOTABLE_SCALE <= scale <= _NOTABLE_SCALE:
        remedies = ["wider caps"] * terms.caps + ["a lower minimum"] * bool(terms.minimum)
        limit = "a tighter commercial.max_scale" if terms.max_scale else "commercial.max_scale"
        message = (
            f"{method}: to make up for the caps and the minimum, risk premiums are multiplied by "
            f"{scale:.3f}. New business, which no cap holds, is priced that far from its risk. "
            f"{', '.join(remedies).capitalize()} or {limit} would bring it nearer."
        )
        return [Notice("off-balance", message, capped)]
    return []
