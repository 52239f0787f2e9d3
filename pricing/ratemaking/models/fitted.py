"""What a model is, and the outcome of fitting one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.likelihood import LikelihoodFit
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.summaries import ModelSummary

Predictor = TypeVar("Predictor", covariant=True)


@dataclass(frozen=True)
class Fitted(Generic[Predictor]):
    """`predictor` prices, and is None if the fit failed. `summary` is what people read."""

    predictor: Predictor | None
    summary: ModelSummary
    notices: list[Notice] = field(default_factory=list)


Models = Mapping[str, Fitted[object]]


@dataclass(frozen=True)
class Model(Generic[Predictor]):
    """Something that a run can fit. `fit` is given the models that `needs` names."""

    name: str
    fit: Callable[[Experience, Models], Fitted[Predictor]]
    needs: Callable[[Experience], tuple[str, ...]] = lambda _: ()

    def among(self, models: Models) -> Predictor | None:
        """Its predictor, if it was fitted and did not fail."""
        return cast(Predictor, models[self.name].predictor) if self.name in models else None

    def required(self, models: Models) -> Predictor:
        """Its predictor, or the reason why there is none."""
        if (predictor := self.among(models)) is None:
            raise FitError(models[self.name].summary["reason"])
        return predictor


def by_column(columns: list[str], values: Floats) -> dict[str, float | list[float]]:
    """One value, or one row of them, under each design column's name."""
    return dict(zip(columns, values.tolist(), strict=True))


def likelihood_summary(columns: list[str], fit: LikelihoodFit[Any]) -> ModelSummary:
    """What every maximum-likelihood regression reports."""
    return {
        "coefficients": by_column(columns, fit.model.coefficients),
        "standard_errors": by_column(columns, fit.standard_errors),
        "log_likelihood": fit.log_likelihood,
        "parameters": fit.parameters,
        "observations": fit.observations,
        "aic": fit.aic,
        "bic": fit.bic,
        "converged": fit.converged,
    }
