"""Sharing the total among the classes by one method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, weighted_quantiles
from pricing.notices import Notice, listed
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.magnitudes import parameter_notices
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.annual_claims import annual_amounts
from pricing.ratemaking.models.years.restating import as_modelled
from pricing.ratemaking.premiums.balancing import TOLERANCE, Balance
from pricing.ratemaking.premiums.concentration import concentration_index
from pricing.ratemaking.premiums.methods import (
    METHODS,
    PRINCIPLES,
    TABLE,
    ClassPrices,
    method_premiums,
    price_classes,
    unusable_premiums,
)
from pricing.ratemaking.premiums.principles import FixedLevel, OnCurve, TwoStage
from pricing.ratemaking.premiums.table.rating_table import RatingTable
from pricing.ratemaking.premiums.table.tabulation import Tabulation
from pricing.spec import advice

# A quantile regression passes through some claims; rounding must not put those above it.
_TOUCHING = 1e-6
_NOTABLE_EXCESS, _LARGE_EXCESS = 0.001, 0.05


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
    source: str
    base: float
    gaps: dict[str, float]
    covers: dict[str, str]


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
    table: RatingTable | None = None

    @property
    def succeeded(self) -> bool:
        """Whether the method has premiums."""
        return self.summary["status"] == "ok"

    def class_prices(self, method: str, risks: Risks) -> ClassPrices:
        """The prices of the portfolio's own classes."""
        if self.prices is None and self.table is not None:
            return ClassPrices(self.table.premiums(risks.classes))
        return self.prices or price_classes(method, risks, self.parameters)


def balance_method(
    method: str, risks: Risks, weights: Floats, total: float
) -> tuple[dict[str, float], Floats]:
    """A method's parameters and premiums. The result is checked, not trusted."""
    given = risks.settings.parameters.get(method)
    if given is not None:
        parameters = {method: given}
    else:
        balance = Balance(total, weights * risks.sizes, risks.typical.least_premium)
        balance.check_floor()
        for part in METHODS[method]:
            if (part, total) not in risks.solved:
                risks.solved[part, total] = PRINCIPLES[part].solve(risks.typical, balance)
        parameters = {part: risks.solved[part, total] for part in METHODS[method]}
    premiums = method_premiums(risks, parameters)
    if unusable := int(unusable_premiums(premiums).sum()):
        raise FitError(f"{unusable:,} classes would get no positive, finite premium")
    surplus = float(weights @ premiums) / total - 1
    steps = any(PRINCIPLES[part].moves_in_steps(risks) for part in parameters)
    if given is None and (surplus < -TOLERANCE or (surplus > TOLERANCE and not steps)):
        raise FitError(f"its premiums cannot be balanced: they miss the total by {surplus:.2g}")
    return parameters, premiums


class Shares(NamedTuple):
    """A method's premiums by class. A table also has those of its source."""

    parameters: dict[str, float]
    premiums: Floats
    source: Floats
    table: RatingTable | None = None
    why_not_blend: str | None = None


def share(
    method: str, risks: Risks, weights: Floats, total: float, tabulation: Tabulation | None
) -> Shares:
    """`balance_method`, for the table too."""
    if method != TABLE or tabulation is None:
        parameters, premiums = balance_method(method, risks, weights, total)
        return Shares(parameters, premiums, premiums)
    why_not_blend = None
    try:
        parameters, source = balance_method(tabulation.spec.source, risks, weights, total)
    except FitError as error:
        if tabulation.spec.source != "blend":
            raise FitError(
                f"its table.source, {tabulation.spec.source}, has no premiums: {error}. "
                "Or name another method in table.source"
            ) from None
        # One huge claim can put the total past a curve's reach, but not past the other half's.
        why_not_blend = str(error)
        parameters, source = balance_method("evpp", risks, weights, total)
    table = tabulation.table(risks, source, weights, total)
    return Shares(parameters, table.premiums(risks.classes), source, table, why_not_blend)


def allocate(method: str, experience: Experience, risks: Risks, total: float) -> Allocation:
    """Balance a method and describe the outcome. A method fails alone."""
    spec, figures = experience.spec, experience.figures
    tabulation = (
        Tabulation.of(spec, experience.encoding, figures, experience.previous)
        if method == TABLE
        else None
    )
    try:
        shares = share(method, risks, experience.weights, total, tabulation)
    except FitError as error:
        notice = Notice("method-failed", f"{method} failed: {error}.")
        return Allocation({"status": "failed", "reason": str(error)}, notices=[notice])
    found = _described(method, experience, risks, total, shares.parameters, shares.premiums)
    if tabulation is not None and shares.table is not None:
        return _with_table(found, tabulation, shares, shares.table, experience, risks)
    return replace(found, prices=price_classes(method, risks, shares.parameters))


def _with_table(
    found: Allocation,
    tabulation: Tabulation,
    shares: Shares,
    table: RatingTable,
    experience: Experience,
    risks: Risks,
) -> Allocation:
    gaps, exposure = np.abs(shares.premiums / shares.source - 1), experience.figures.exposure
    median, high, largest = weighted_quantiles(gaps, [0.5, 0.99, 1], exposure).tolist()
    summary = found.summary | {
        "source": "evpp" if shares.why_not_blend else tabulation.spec.source,
        "base": table.base,
        "gaps": {"median": median, "percentile_99": high, "largest": largest},
    }
    notices = found.notices + tabulation.selections.notices(table)
    if shares.why_not_blend and experience.cells:
        message = "The table follows evpp, because blend reads a curve, which cells cannot give."
        notices.append(Notice("cells-source", message))
    elif shares.why_not_blend:
        message = (
            f"The table follows evpp, because blend has no premiums: {shares.why_not_blend}. If a "
            f"few claims are huge, {advice.on_cap(experience.spec.data.cap)}; to accept evpp, set "
            'table.source = "evpp".'
        )
        notices.append(Notice("other-source", message))
    if dropped := tabulation.dropped_interactions(risks):
        message = (
            f"The table leaves out interactions that would undo a restriction: {listed(dropped)}."
        )
        notices.append(Notice("dropped-interaction", message, len(dropped)))
    return replace(
        found, summary=summary, notices=notices, prices=ClassPrices(shares.premiums), table=table
    )


def _described(
    method: str,
    experience: Experience,
    risks: Risks,
    total: float,
    parameters: dict[str, float],
    premiums: Floats,
) -> Allocation:
    figures = experience.figures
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
    notices = _curve_notices(method, parameters, experience, risks.typical)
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
        code = "large-excess" if collected > total * (1 + _LARGE_EXCESS) else "step-excess"
        notices.append(Notice(code, message, 1, collected - total))
    if not summary["solved"]:
        notices += parameter_notices(method, parameters[method], collected, total)
    principle = PRINCIPLES.get(method)
    if principle is None:
        summary["parts"] = parameters
    if isinstance(principle, TwoStage):
        if not isinstance(principle, FixedLevel):
            summary["theta_bar"] = parameters[method]
        summary["achieved_level"] = _achieved_level(
            experience, risks.typical, premiums / risks.sizes
        )
    return Allocation(summary, parameters, notices)


def _achieved_level(experience: Experience, risks: Risks, premiums: Floats) -> float:
    priced = (premiums / risks.claim_probability)[experience.claim_classes]
    amounts = annual_amounts(as_modelled(experience, risks.models), risks.models)
    above = np.mean(amounts > priced * (1 + _TOUCHING))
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
