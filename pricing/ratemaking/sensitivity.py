"""What another level κ would do, from a run's kept distribution and fitted models."""

from typing import Literal, Required, TypedDict

from pricing.errors import FitError
from pricing.ratemaking.premiums.allocation import share
from pricing.ratemaking.premiums.table.tabulation import Tabulation
from pricing.ratemaking.result import Result
from pricing.ratemaking.totals.forecast import collected

_LEVELS = (0.75, 0.9, 0.95, 0.99, 0.995)


class Rebalanced(TypedDict, total=False):
    """One method at another level. If it is out of reach, there is only the `reason`."""

    status: Required[Literal["ok", "failed"]]
    reason: str
    parameter: float | None
    lowest_premium: float
    highest_premium: float
    premiums: list[float]


class AtLevel(TypedDict):
    """The total at one level κ, and each method balanced to it."""

    level: float
    total: float
    methods: dict[str, Rebalanced]


def sensitivity(result: Result) -> list[AtLevel]:
    """Every solved method rebalanced at each level; nothing if the total has no distribution.

    Whole policies have only the totals. Their covers' results have the methods.
    """
    found = result.distribution
    totals = {
        level: collected(found.mean, quantile, result.spec.total)
        for level, quantile in zip(found.levels, found.quantiles, strict=True)
    }
    given = result.allocations if result.covers else result.spec.pricing.parameters
    solved = [name for name in result.allocations if name not in given]
    return [
        {
            "level": level,
            "total": totals[level],
            "methods": {name: _rebalanced(result, name, totals[level]) for name in solved},
        }
        for level in sorted({*_LEVELS, result.spec.total.level} & totals.keys())
    ]


def _rebalanced(result: Result, method: str, total: float) -> Rebalanced:
    weights = result.figures.weights(result.spec.total)
    tabulation = Tabulation.of(result.spec, result.encoding, result.figures, result.previous)
    try:
        parameters, premiums, *_ = share(method, result.risks, weights, total, tabulation)
    except FitError as error:
        return {"status": "failed", "reason": str(error)}
    return {
        "status": "ok",
        "parameter": parameters.get(method),
        "lowest_premium": float(premiums.min()),
        "highest_premium": float(premiums.max()),
        "premiums": [] if result.classes_omitted else premiums.tolist(),
    }
