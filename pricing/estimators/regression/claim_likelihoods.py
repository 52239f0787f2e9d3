"""The likelihood of the claims under each link of the frequency model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, expit, sum_by

Link = Literal["logit", "cloglog", "poisson"]


@dataclass(frozen=True)
class Rows:
    """Groups of policies with the same class and exposure."""

    class_index: Ints
    exposure: Floats
    count: Floats
    classes: int

    def by_class(self, values: Floats) -> Floats:
        return sum_by(self.class_index, values, self.classes)


class _Binary:
    def dispersion(self, predictor: Floats, freedom: float) -> float:
        return 1.0


class _Logit(_Binary):
    def __init__(self, claimed: Rows, unclaimed: Rows) -> None:
        self.claimed, self.unclaimed = claimed, unclaimed
        self.claimants = claimed.by_class(claimed.count)
        self.constant = float(claimed.count @ np.log(claimed.exposure))

    def start(self, rate: float) -> float:
        feasible = min(rate, 0.9, 0.9 / float(self.unclaimed.exposure.max()))
        return float(np.log(feasible / (1 - feasible)))

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        annual, rest = expit(predictor), self.unclaimed
        probability = rest.exposure * annual[rest.class_index]
        complement = 1 - probability
        if complement.min() <= 0:
            return np.inf, annual, annual
        odds = probability / complement
        counted_odds = rest.count * odds
        loss = -self.constant - self.claimants @ np.log(annual) - rest.count @ np.log(complement)
        surplus = rest.by_class(counted_odds) - self.claimants
        # The observed curvature, less a part that could make it negative far from the optimum.
        curvature = (1 - annual) ** 2 * rest.by_class(counted_odds / complement)
        curvature += np.maximum(-annual * (1 - annual) * surplus, -0.9 * curvature)
        return float(loss), (1 - annual) * surplus, curvature

    def information(self, predictor: Floats) -> Floats:
        annual = expit(predictor)
        odds = np.zeros(len(annual))
        for group in (self.claimed, self.unclaimed):
            probability = group.exposure * annual[group.class_index]
            if probability.max() >= 1:
                raise FitError(
                    "the logit model gives a policy with long exposure a claim probability "
                    'above 1; set model.frequency = "cloglog"'
                )
            odds += group.by_class(group.count * probability / (1 - probability))
        return odds * (1 - annual) ** 2


class _Cloglog(_Binary):
    def __init__(self, claimed: Rows, unclaimed: Rows) -> None:
        self.claimed, self.unclaimed = claimed, unclaimed
        self.free_exposure = unclaimed.by_class(unclaimed.count * unclaimed.exposure)

    def start(self, rate: float) -> float:
        return float(np.log(rate))

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        rate, claimed = np.exp(predictor), self.claimed
        hazard = claimed.exposure * rate[claimed.class_index]
        probability = -np.expm1(-hazard)
        pull = hazard * np.exp(-hazard) / probability
        free_hazard = self.free_exposure * rate
        return (
            float(free_hazard.sum() - claimed.count @ np.log(probability)),
            free_hazard - claimed.by_class(claimed.count * pull),
            free_hazard + claimed.by_class(claimed.count * pull * (hazard + pull - 1)),
        )

    def information(self, predictor: Floats) -> Floats:
        rate = np.exp(predictor)
        total = np.zeros(len(rate))
        for group in (self.claimed, self.unclaimed):
            hazard = group.exposure * rate[group.class_index]
            total += group.by_class(group.count * hazard**2 * np.exp(-hazard) / -np.expm1(-hazard))
        return total


class _Poisson:
    def __init__(self, claims: Rows, policies: Rows) -> None:
        self.claims = claims.by_class(claims.count)
        self.exposure = policies.by_class(policies.count * policies.exposure)
        self.rows = float(policies.count.sum())
        self.squares = float(claims.count @ claims.count)
        self.products = claims.by_class(claims.count * claims.exposure)
        self.exposure_squares = policies.by_class(policies.count * policies.exposure**2)
        self.constant = float(
            claims.count @ np.log(claims.exposure) - special.gammaln(claims.count + 1).sum()
        )

    def start(self, rate: float) -> float:
        return float(np.log(rate))

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        expected = self.information(predictor)
        loss = float(expected.sum() - self.claims @ predictor) - self.constant
        return loss, expected - self.claims, expected

    def information(self, predictor: Floats) -> Floats:
        return self.exposure * np.exp(predictor)

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        """Σ(n − μ)² ÷ Σμ, which unlike Pearson's is not thrown by a claim on a day's exposure."""
        rate = np.exp(predictor)
        misses = self.squares - 2 * self.products @ rate + self.exposure_squares @ rate**2
        left = max(self.rows - freedom, 1) / self.rows
        return max(float(misses / (self.exposure @ rate) / left), 1.0)


LIKELIHOODS: dict[Link, type[_Logit | _Cloglog | _Poisson]] = {
    "logit": _Logit,
    "cloglog": _Cloglog,
    "poisson": _Poisson,
}
