"""Selling risk premiums to the book in force: the scale that keeps the income on target."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict

from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.premiums.balancing import root_between
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.spec.sections import Spec
from pricing.spec.tariff import CommercialSpec

_LARGEST_SCALE = 2.0**20
_NOTABLE_SCALE = 1.25
_NOTABLE_ROUNDING = 0.005


class Commercial(TypedDict):
    """For the book in force. `scale` multiplies each risk premium, so as to meet `target`."""

    target: float
    income: float
    scale: float
    capped_policies: int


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
        weights = book_weights(experience.spec, book)
        return cls(class_premiums[book.class_index], weights, book.count, book.current_premium)


def book_weights(spec: Spec, book: PolicyGroups) -> Floats:
    """What each group's yearly premium is multiplied by in the income."""
    return book.count * (book.exposure if spec.total.basis == "exposure" else 1)


def sell(method: str, formula: GrossFormula, book: PricedBook) -> Sale:
    """Solve the formula's scale, which makes up for what the minimum and the caps change."""
    terms, premiums, weights = formula.terms, book.premiums, book.weights

    def surplus(scale: float) -> float:
        held = replace(formula, scale=scale).steps(premiums, book.current)["after_caps"]
        return float(weights @ held) / target - 1

    target = float(weights @ (premiums + terms.fee)) / terms.retained
    low, high = 0.0, 1.0
    while surplus(high) < 0 and high < _LARGEST_SCALE:
        low, high = high, 2 * high
    under, over, met = surplus(low), surplus(high), abs(surplus(1.0)) < 1e-12
    reachable = met or under < 0 <= over
    scale = root_between(surplus, low, high, under, over) if reachable and not met else 1.0
    formula = replace(formula, scale=scale)
    steps = formula.steps(premiums, book.current)
    found: Commercial = {
        "target": target,
        "income": float(weights @ steps["gross_premium"]),
        "scale": scale,
        "capped_policies": int(book.policies @ (steps["after_caps"] != steps["after_minimum"])),
    }
    nearest = target * (1 + (over if over < 0 else under))
    notices = _notices(method, found, None if reachable else nearest)
    unrounded = float(weights @ steps["after_caps"])
    notices += _rounding_notices(method, terms, found["income"], unrounded)
    return Sale(formula, found, notices)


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


def _notices(method: str, found: Commercial, nearest: float | None) -> list[Notice]:
    """`nearest` is the closest that any scale comes to a target that is out of reach."""
    gap, scale, capped = found["income"] - found["target"], found["scale"], found["capped_policies"]
    if nearest is not None:
        message = (
            f"{method}: the caps and the minimum put the target income of {found['target']:,.2f} "
            f"out of reach. The book would pay {found['income']:,.2f}, a "
            f"{'shortfall' if gap < 0 else 'surplus'} of {abs(gap):,.2f} "
            f"({abs(gap) / found['target']:.1%}). No scale would collect "
            f"{'more' if nearest < found['target'] else 'less'} than {nearest:,.2f}, so none "
            "is applied."
        )
        return [Notice("income-shortfall", message, capped, -gap)]
    if not 1 / _NOTABLE_SCALE <= scale <= _NOTABLE_SCALE:
        message = (
            f"{method}: to make up for the caps and the minimum, risk premiums are multiplied by "
            f"{scale:.3f}. New business, which no cap holds, is priced that far from its risk. "
            "Wider caps, or a lower minimum, would bring it nearer."
        )
        return [Notice("off-balance", message, capped)]
    return []
