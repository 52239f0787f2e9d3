"""The probability of a claim, adjusted for exposure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, expit, sum_by
from pricing.estimators.design import Design
from pricing.estimators.likelihood import LikelihoodFit
from pricing.estimators.newton import inverse, minimise

Link = Literal["logit", "cloglog"]

# A class this near to certainty has a coefficient that is running off to infinity.
_SEPARATION = 1e-9


@dataclass(frozen=True)
class Frequency:
    """logit: P(claim) = e · expit(xβ). cloglog: P(claim) = 1 − exp(−e · exp(xβ))."""

    link: Link
    coefficients: Floats

    def claim_probability(self, design: Design) -> Floats:
        """The probability of a claim in one year."""
        predictor = design.times(self.coefficients)
        return expit(predictor) if self.link == "logit" else -np.expm1(-np.exp(predictor))

    def over_exposure(self, design: Design, class_index: Ints, exposure: Floats) -> Floats:
        """The probability of a claim within each policy's own exposure."""
        predictor = design.times(self.coefficients)
        if self.link == "logit":
            return exposure * expit(predictor)[class_index]
        return -np.expm1(-exposure * np.exp(predictor)[class_index])


@dataclass(frozen=True)
class _Policies:
    """Groups of policies with the same class and exposure."""

    class_index: Ints
    exposure: Floats
    count: Floats
    classes: int

    def by_class(self, values: Floats) -> Floats:
        return sum_by(self.class_index, values, self.classes)


def fit_frequency(
    design: Design,
    class_index: Ints,
    exposure: Floats,
    claimants: Floats,
    link: Link = "logit",
    policies: Floats | None = None,
) -> LikelihoodFit[Frequency]:
    """Fit by maximum likelihood, with standard errors from the expected information.

    A row is one policy, or `policies` of them with the same class and exposure.
    Rows without exposure carry no information and are left out.
    """
    counts = np.ones(len(exposure)) if policies is None else policies

    def select(count: Floats) -> _Policies:
        rows = np.flatnonzero((count > 0) & (exposure > 0))
        return _Policies(class_index[rows], exposure[rows], count[rows], design.classes)

    claimed, unclaimed = select(claimants), select(counts - claimants)
    if not len(claimed.count) or not len(unclaimed.count):
        raise FitError("the frequency model needs exposed policies both with and without a claim")
    likelihood = (_Logit if link == "logit" else _Cloglog)(claimed, unclaimed)

    def objective(coefficients: Floats) -> tuple[float, Floats, Floats]:
        loss, slope, curvature = likelihood.loss(design.times(coefficients))
        return loss, design.column_sums(slope), design.gram(curvature)

    start = np.zeros(design.columns)
    start[0] = likelihood.start(float(claimed.count.sum() / (counts @ exposure)))
    minimum = minimise(objective, start)
    model = Frequency(link, minimum.parameters)
    information = likelihood.information(design.times(model.coefficients))
    annual = model.claim_probability(design)
    return LikelihoodFit(
        model,
        inverse(design.gram(information)),
        -minimum.loss,
        design.columns,
        int(claimed.count.sum() + unclaimed.count.sum()),
        minimum.converged and bool(np.all(np.minimum(annual, 1 - annual) > _SEPARATION)),
    )


class _Logit:
    def __init__(self, claimed: _Policies, unclaimed: _Policies) -> None:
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


class _Cloglog:
    def __init__(self, claimed: _Policies, unclaimed: _Policies) -> None:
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
