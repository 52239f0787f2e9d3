"""What another level κ would do, from a run's kept distribution and fitted models."""

from dataclasses import dataclass

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.ratemaking.allocation import balance_method
from pricing.ratemaking.result import Result

_LEVELS = (0.75, 0.9, 0.95, 0.99, 0.995)


@dataclass(frozen=True)
class AtLevel:
    """The total at one level. A method has parameters and premiums, or a failure."""

    level: float
    total: float
    parameters: dict[str, float | None]
    premiums: dict[str, Floats]
    failures: dict[str, str]


def sensitivity(result: Result) -> list[AtLevel]:
    """Rebalance every solved method at each level; nothing if the total has no distribution."""
    totals = dict(zip(result.distribution.levels, result.distribution.quantiles, strict=True))
    weights = result.figures.weights(result.spec.total)
    methods = [name for name in result.allocations if name not in result.spec.pricing.parameters]
    found = []
    for level in sorted({*_LEVELS, result.spec.total.level} & totals.keys()):
        row = AtLevel(level, totals[level], {}, {}, {})
        for method in methods:
            try:
                parameters, premiums = balance_method(method, result.risks, weights, row.total)
                row.parameters[method], row.premiums[method] = parameters.get(method), premiums
            except FitError as error:
                row.failures[method] = str(error)
        found.append(row)
    return found
