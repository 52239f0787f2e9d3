"""Sharing the total among the classes by one method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypedDict

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.annual_claims import annual_amounts
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.balancing import TOLERANCE, Balance
from pricing.ratemaking.premiums.concentration import concentration_index
from pricing.ratemaking.premiums.methods import (
    METHODS,
    PRINCIPLES,
    ClassPrices,
    method_premiums,
    price_classes,
    unusable_premiums,
)
from pricing.ratemaking.premiums.principles import FixedLevel, OnCurve, TwoStage

# A quantile regression passes through some claims; rounding must not put those above it.
_TOUCHING = 1e-6
_NOTABLE_EXCESS = 0.001


class MethodSummary(TypedDict, total=False):
    """What people read of a method. These keys are stored, and are in the JSON result."""

    status: Literal["ok", "failed"]
    reason: str
    parameter: float | None
    parts: dict[str, float]
    solved: bool
    total: float
    excess: float
    lowest_premium: float
    highest_premium: float
    below_pure_premium: int
    concentration_index: float
    theta_bar: float
    achieved_level: float


@dataclass(frozen=True)
class Allocation:
    """What prices by a method, or in `summary` the reason why nothing does.

    `parameters` has the parameter of each of the method's principles. `prices` is left out when
    an allocation is read back, since it grows with the classes.
    """

    summary: MethodSummary
    parameters: dict[str, float] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    prices: ClassPrices | None = None

    @property
    def succeeded(self) -> bool:
        """Whether the method has premiums."""
        return self.summary["status"] == "ok"

    def class_prices(self, method: str, risks: Risks) -> ClassPrices:
        """The prices of the portfolio's own classes."""
        return self.prices or price_classes(method, risks, self.parameters)


def balance_method(
    method: str, risks: Risks, weights: Floats, total: float
) -> tuple[dict[str, float], Floats]:
    """A method's parameters and premiums. The result is checked, not trusted."""
    given = risks.settings.parameters.get(method)
    if given is not None:
        parameters = {method: given}
    else:
        balance = Balance(total, weights, risks.least_premium)
        balance.check_floor()
        parameters = {part: PRINCIPLES[part].solve(risks, balance) for part in METHODS[method]}
    premiums = method_premiums(risks, parameters)
    if unusable := int(unusable_premiums(premiums).sum()):
        raise FitError(f"{unusable:,} classes would get no positive, finite premium")
    surplus = float(weights @ premiums) / total - 1
    steps = any(PRINCIPLES[part].moves_in_steps(risks) for part in parameters)
    if given is None and (surplus < -TOLERANCE or (surplus > TOLERANCE and not steps)):
        raise FitError(f"its premiums cannot be balanced: they miss the total by {surplus:.2g}")
    return parameters, premiums


def allocate(method: str, experience: Experience, risks: Risks, total: float) -> Allocation:
    """Balance a method and describe the outcome. A method fails alone."""
    figures = experience.figures
    try:
        parameters, premiums = balance_method(method, risks, experience.weights, total)
    except FitError as error:
        notice = Notice("method-failed", f"{method} failed: {error}.")
        return Allocation({"status": "failed", "reason": str(error)}, notices=[notice])
    collected = float(experience.weights @ premiums)
    below = premiums < risks.pure_premium * (1 - TOLERANCE)
    summary: MethodSummary = {
        "status": "ok",
        "parameter": parameters.get(method),
        "solved": method not in risks.settings.parameters,
        "total": collected,
        "excess": collected - total,
        "lowest_premium": float(premiums.min()),
        "highest_premium": float(premiums.max()),
        "below_pure_premium": int(below.sum()),
        "concentration_index": concentration_index(premiums, figures.exposure),
    }
    notices = _curve_notices(method, parameters, experience, risks)
    if below.any():
        message = (
            f"{method} prices {below.sum():,} of {len(below):,} classes below their pure premium."
        )
        notices.append(figures.notice("below-pure-premium", message, below))
    if summary["solved"] and collected > total * (1 + _NOTABLE_EXCESS):
        message = (
            f"{method} moves in steps, and the step that covers the total collects "
            f"{collected / total - 1:.2%} more."
        )
        notices.append(Notice("step-excess", message, 1, collected - total))
    principle = PRINCIPLES.get(method)
    if principle is None:
        summary["parts"] = parameters
    if isinstance(principle, TwoStage):
        if not isinstance(principle, FixedLevel):
            summary["theta_bar"] = parameters[method]
        summary["achieved_level"] = _achieved_level(experience, risks, premiums)
    return Allocation(summary, parameters, notices, price_classes(method, risks, parameters))


def _achieved_level(experience: Experience, risks: Risks, premiums: Floats) -> float:
    priced = (premiums / risks.claim_probability)[experience.claim_classes]
    above = np.mean(annual_amounts(experience, risks.models) > priced * (1 + _TOUCHING))
    frequency = np.average(risks.claim_probability, weights=experience.figures.exposure)
    return float(1 - frequency * above)


def _curve_notices(
    method: str, parameters: Mapping[str, float], experience: Experience, risks: Risks
) -> list[Notice]:
    notices, figures = [], experience.figures
    for name, parameter in parameters.items():
        if not isinstance(principle := PRINCIPLES[name], OnCurve):
            continue
        levels, curve = principle.severity_levels(risks, parameter), principle.curve(risks)
        if (held := levels < curve.lowest_level).any():
            message = (
                f"{method}: in {held.sum():,} of {len(held):,} classes no claim is likelier than "
                "θ̄, so their true quantile is 0. They are priced at the lowest fitted severity."
            )
            notices.append(figures.notice("level-held", message, held))
        if (falling := curve.falls_at(risks.design, levels)).any():
            message = (
                f"{method}: in {falling.sum():,} of {len(falling):,} classes the fitted curve "
                "decreases at the level in use."
            )
            notices.append(figures.notice("crossing-curves", message, falling))
    return notices
