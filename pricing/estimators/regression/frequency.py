"""How often policies claim, adjusted for exposure."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, expit
from pricing.estimators.regression.claim_likelihoods import LIKELIHOODS, Link, Rows
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.fitting import Likelihood, Regression, regress, regress_penalised
from pricing.estimators.regression.ladder import Fold, Part, regress_cautiously
from pricing.estimators.regression.level_design import Pairing, paired, paired_times
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.penalties import Penalty

# A class this near to certainty has a coefficient that is running off to infinity.
_SEPARATION = 1e-9


@dataclass(frozen=True)
class Frequency:
    """logit: P(claim) = e · expit(xβ). Otherwise claims come at the yearly rate λ = exp(xβ).

    `pairings` are the interactions that the fit found. Their coefficients follow the design's.
    Counted claims may come several at a time. `episodes` then has the design's coefficients of
    the log of episodes per claim.
    """

    link: Link
    coefficients: Floats
    pairings: Sequence[Pairing] = ()
    episodes: Floats | None = None

    def predictor(self, design: Design) -> Floats:
        """xβ."""
        return paired_times(design, self.coefficients, self.pairings)

    def rate(self, design: Design) -> Floats:
        """exp(xβ): λ, or under the logit the odds of a claim."""
        return np.exp(self.predictor(design))

    def claims_per_episode(self, design: Design) -> Floats:
        """m, which is at least 1."""
        if self.episodes is None:
            return np.ones(design.classes)
        return np.exp(np.maximum(-design.times(self.episodes), 0))

    def episode_rate(self, design: Design) -> Floats:
        """The yearly rate of what makes a policy a claimant."""
        return self.rate(design) / self.claims_per_episode(design)

    def claim_probability(self, design: Design) -> Floats:
        """The probability of a claim in one year."""
        if self.link == "logit":
            return expit(self.predictor(design))
        return -np.expm1(-self.episode_rate(design))

    def over_exposure(self, design: Design, class_index: Ints, exposure: Floats) -> Floats:
        """The probability of a claim within each policy's own exposure."""
        if self.link == "logit":
            return exposure * self.claim_probability(design)[class_index]
        return -np.expm1(-exposure * self.episode_rate(design)[class_index])


def claims_per_claimant(expected: Floats) -> Floats:
    """k(m): the mean number of claims, given at least one, of a row that expects m."""
    expected = np.maximum(expected, 1e-300)
    return expected / -np.expm1(-expected)


def annualising_factor(rate: Floats, exposure: Floats) -> Floats:
    """A claimant's amount in a whole year, over its amount in a row of this length."""
    return claims_per_claimant(rate) / claims_per_claimant(rate * exposure)


class ClaimRecord:
    """The policies that a frequency model is fitted to.

    A row is one policy, or `policies` of them with the same class and exposure. `claims` counts
    its claims under "poisson", and otherwise its claimants. Rows without exposure carry no
    information and are left out.
    """

    link: Link
    likelihood: Likelihood

    def __init__(
        self,
        classes: int,
        class_index: Ints,
        exposure: Floats,
        claims: Floats,
        link: Link,
        policies: Floats,
    ) -> None:
        def select(count: Floats) -> Rows:
            rows = np.flatnonzero((count > 0) & (exposure > 0))
            return Rows(class_index[rows], exposure[rows], count[rows], classes)

        claimed = select(claims)
        others = select(policies if link == "poisson" else policies - claims)
        if not len(claimed.count) or not len(others.count):
            raise FitError(
                "the frequency model needs exposed policies both with and without a claim"
            )
        self.link, self.likelihood = link, (likelihood := LIKELIHOODS[link](claimed, others))
        self.observations = int(policies[exposure > 0].sum())
        self.intercept = likelihood.start(float(claimed.count.sum() / (policies @ exposure)))

    def fit(
        self,
        design: Design,
        penalties: Sequence[Penalty] = (),
        pairings: Sequence[Pairing] = (),
        near: Regression | None = None,
        careful: bool = True,
    ) -> GlmFit[Frequency]:
        """By maximum likelihood, with standard errors from the expected information.

        Each pairing adds a table, whose penalty is among the `penalties`. `near` is a fit to start
        from, which may lack those tables.
        """
        wide = paired(design, pairings)
        start = np.zeros(wide.columns)
        start[0] = self.intercept
        if near is not None:
            start[: design.columns] = near.coefficients
        if penalties:
            strengths = None if near is None else near.strengths
            found = regress_penalised(wide, self.likelihood, start, penalties, strengths, careful)
        else:
            found = regress(wide, self.likelihood, start, 1e-12)
        return self._described(design, pairings, found, penalties)

    def with_caution(
        self,
        design: Design,
        penalties: Sequence[Penalty],
        top: GlmFit[Frequency],
        folds: Iterable[tuple[Ints, "ClaimRecord"]],
    ) -> GlmFit[Frequency]:
        """The mean of the ladder whose first rung is `top`. Each fold names its classes."""
        pairings = top.model.pairings
        wide = paired(design, pairings)
        parts = [Fold(Part(wide.take(classes), record.likelihood)) for classes, record in folds]
        whole = Part(wide, self.likelihood)
        found = regress_cautiously(whole, parts, penalties, top.regression, self.intercept)
        return self._described(design, pairings, found, penalties)

    def _described(
        self,
        design: Design,
        pairings: Sequence[Pairing],
        found: Regression,
        penalties: Sequence[Penalty],
    ) -> GlmFit[Frequency]:
        model = Frequency(self.link, found.coefficients, list(pairings))
        predictor, freedom = model.predictor(design), float(found.freedom.sum())
        annual = model.claim_probability(design)
        uncertainty = annual if self.link == "poisson" else np.minimum(annual, 1 - annual)
        penalised, excess = bool(penalties), np.ones(len(found.coefficients))
        for penalty in penalties:
            excess[penalty.columns] = penalty.excess
        return GlmFit(
            model,
            found.inverse * (self.likelihood.dispersion(predictor, freedom) if penalised else 1),
            -found.loss,
            freedom if penalised else design.columns,
            self.observations,
            found.converged and bool(penalised or np.all(uncertainty > _SEPARATION)),
            found,
            excess,
        )
