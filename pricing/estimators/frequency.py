"""How often policies claim, adjusted for exposure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, expit, sum_by
from pricing.estimators.design import Design
from pricing.estimators.likelihood import LikelihoodFit
from pricing.estimators.newton import inverse, minimise

Link = Literal["logit", "cloglog", "poisson"]

# A class this near to certainty has a coefficient that is running off to infinity.
_SEPARATION = 1e-9


@dataclass(frozen=True)
class Frequency:
    """logit: P(claim) = e · expit(xβ). Otherwise claims come at the yearly rate λ = exp(xβ)."""

    link: Link
    coefficients: Floats

    def rate(self, design: Design) -> Floats:
        """exp(xβ): λ, or under the logit the odds of a claim."""
        return np.exp(design.times(self.coefficients))

    def claim_probability(self, design: Design) -> Floats:
        """The probability of a claim in one year."""
        if self.link == "logit":
            return expit(design.times(self.coefficients))
        return -np.expm1(-self.rate(design))

    def over_exposure(self, design: Design, class_index: Ints, exposure: Floats) -> Floats:
        """The probability of a claim within each policy's own exposure."""
        if self.link == "logit":
            return exposure * self.claim_probability(design)[class_index]
        return -np.expm1(-exposure * self.rate(design)[class_index])


def claims_per_claimant(expected: Floats) -> Floats:
    """k(m): the mean number of claims, given at least one, of a row that expects m."""
    expected = np.maximum(expected, 1e-300)
    return expected / -np.expm1(-expected)


def annualising_factor(rate: Floats, exposure: Floats) -> Floats:
    """A claimant's amount in a whole year, over its amount in a row of this length."""
    return claims_per_claimant(rate) / claims_per_claimant(rate * exposure)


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
    claims: Floats,
    link: Link = "logit",
    policies: Floats | None = None,
) -> LikelihoodFit[Frequency]:
    """Fit by maximum likelihood, with standard errors from the expected information.

    A row is one policy, or `policies` of them with the same class and exposure. `claims` counts
    its claims under "poisson", and otherwise its claimants. Rows without exposure carry no
    information and are left out.
    """
    counts = np.ones(len(exposure)) if policies is None else policies

    def select(count: Floats) -> _Policies:
        rows = np.flatnonzero((count > 0) & (exposure > 0))
        return _Policies(class_index[rows], exposure[rows], count[rows], design.classes)

    claimed, others = select(claims), select(counts if link == "poisson" else counts - claims)
    if not len(claimed.count) or not len(others.count):
        raise FitError("the frequency model needs exposed policies both with and without a claim")
    likelihood = _LIKELIHOODS[link](claimed, others)

    def objective(coefficients: Floats) -> tuple[float, Floats, Floats]:
        loss, slope, curvature = likelihood.loss(design.times(coefficients))
        return loss, design.column_sums(slope), design.gram(curvature)

    start = np.zeros(design.columns)
    start[0] = likelihood.start(float(claimed.count.sum() / (counts @ exposure)))
    minimum = minimise(objective, start)
    model = Frequency(link, minimum.parameters)
    information = likelihood.information(design.times(model.coefficients))
    annual = model.claim_probability(design)
    uncertainty = annual if link == "poisson" else np.minimum(annual, 1 - annual)
    return LikelihoodFit(
        model,
        inverse(design.gram(information)),
        -minimum.loss,
        design.columns,
        int(counts[exposure > 0].sum()),
        minimum.converged and bool(np.all(uncertainty > _SEPARATION)),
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


class _Poisson:
    def __init__(self, claims: _Policies, policies: _Policies) -> None:
        self.claims = claims.by_class(claims.count)
        self.exposure = policies.by_class(policies.count * policies.exposure)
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


_LIKELIHOODS: dict[Link, type[_Logit | _Cloglog | _Poisson]] = {
    "logit": _Logit,
    "cloglog": _Cloglog,
    "poisson": _Poisson,
}
