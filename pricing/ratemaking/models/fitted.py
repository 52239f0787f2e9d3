"""The outcome of fitting one model."""

from dataclasses import dataclass, field
from typing import Any

from pricing.estimators.arrays import Floats
from pricing.estimators.likelihood import LikelihoodFit
from pricing.notices import Notice
from pricing.ratemaking.experience.encoding import Encoding


@dataclass(frozen=True)
class Fitted:
    """`predictor` prices, and is None if the fit failed. `summary` is what people read."""

    predictor: Any
    summary: dict[str, Any]
    notices: list[Notice] = field(default_factory=list)


def by_column(encoding: Encoding, values: Floats) -> dict[str, Any]:
    """One value, or one row of them, under each design column's name."""
    return dict(zip(encoding.columns, values.tolist(), strict=True))


def likelihood_summary(encoding: Encoding, fit: LikelihoodFit[Any]) -> dict[str, Any]:
    """What every maximum-likelihood regression reports."""
    return {
        "coefficients": by_column(encoding, fit.model.coefficients),
        "standard_errors": by_column(encoding, fit.standard_errors),
        "log_likelihood": fit.log_likelihood,
        "parameters": fit.parameters,
        "observations": fit.observations,
        "aic": fit.aic,
        "bic": fit.bic,
        "converged": fit.converged,
    }
