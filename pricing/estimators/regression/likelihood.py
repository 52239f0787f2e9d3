"""What every maximum-likelihood fit reports."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.fitting import Regression

Model = TypeVar("Model")


@dataclass(frozen=True)
class LikelihoodFit(Generic[Model]):
    """A model with the covariance of its coefficients and its information criteria."""

    model: Model
    covariance: Floats
    log_likelihood: float
    parameters: float
    observations: int
    converged: bool

    @property
    def standard_errors(self) -> Floats:
        """The standard error of each coefficient."""
        return np.sqrt(np.abs(np.diag(self.covariance)))

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return math.log(self.observations) * self.parameters - 2 * self.log_likelihood


@dataclass(frozen=True)
class GlmFit(LikelihoodFit[Model]):
    """One that may have had penalties. `excess` is theirs by column, and `covariance` lacks it."""

    regression: Regression
    excess: Floats | None = None

    @property
    def standard_errors(self) -> Floats:
        errors = super().standard_errors
        return errors if self.excess is None else errors * np.sqrt(self.excess)
