"""The fitted models, applied to some risk classes."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import Frequency, claims_per_claimant
from pricing.estimators.regression.severity import Severity
from pricing.portfolio.classes import RiskClasses
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.severity.annual_claims import incidence
from pricing.ratemaking.models.severity.bursts import burst_size
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from pricing.spec.sections import PricingSpec


@dataclass(frozen=True)
class Risks:
    """All that a premium principle may look at. Arrays have one entry a class."""

    classes: RiskClasses
    design: Design
    models: Models
    settings: PricingSpec
    # Several methods share a principle. By its name and the total; the weights are one set.
    solved: dict[tuple[str, float], float] = field(default_factory=dict)
    # Likewise its premiums, with the parameter that it was last priced at.
    priced: dict[str, tuple[float, Floats]] = field(default_factory=dict)

    @property
    def frequency(self) -> Frequency:
        """The model of the claim probability."""
        return FREQUENCY.required(self.models)

    @property
    def severity(self) -> Severity:
        """The model of the mean claim."""
        return SEVERITY.required(self.models)

    @property
    def sizes(self) -> Floats | float:
        """How many typical policies one of each class counts for; 1 without data.units."""
        return self.classes.sizes

    @property
    def typical(self) -> "Risks":
        """The same classes with the typical units. A premium is theirs, times the size."""
        return self if self.classes.units is None else self._typical

    @cached_property
    def _typical(self) -> "Risks":
        return replace(self, classes=replace(self.classes, units=None))

    @cached_property
    def rate(self) -> Floats:
        """λ, or under the logit the odds of a claim."""
        return self.frequency.rate(self.design) * self.sizes

    @cached_property
    def claim_probability(self) -> Floats:
        """The probability of a claim in one year."""
        if self.frequency.link == "logit":
            return self.frequency.claim_probability(self.design)
        if self.singly:
            return -np.expm1(-self.rate)
        return -np.expm1(-self.incidence.episode_rate(self.design) * self.sizes)

    @property
    def incidence(self) -> Frequency:
        """How often a policy claims at all. Its interactions are those of the pure premium."""
        return incidence(self.models)

    @property
    def singly(self) -> bool:
        """Whether claims come neither in bursts nor in episodes, so that λ gives their chance."""
        return self.incidence is self.frequency and self.frequency.episodes is None

    def of_bursts(self) -> "Risks":
        """The same pure premiums, as a frequency of bursts times their mean."""
        size = burst_size(self.frequency, self.severity)
        parts = {FREQUENCY.name: self.incidence, SEVERITY.name: size}
        models = {name: replace(self.models[name], predictor=x) for name, x in parts.items()}
        return Risks(self.classes, self.design, models, self.settings)

    def claim_chance(self, class_index: Ints, exposure: Floats) -> Floats:
        """The probability of a claim within each policy's own exposure."""
        sizes = np.broadcast_to(self.sizes, self.classes.size)[class_index]
        return self.incidence.over_exposure(self.design, class_index, exposure * sizes)

    @cached_property
    def claim_frequency(self) -> Floats | None:
        """The claims expected in one year, if they are counted."""
        return self.rate if self.frequency.link == "poisson" else None

    @cached_property
    def mean_claim(self) -> Floats:
        """What the severity model predicts: one claim, or without counts a claimant's year."""
        if self.classes.units is None or self.claim_frequency is not None:
            return self.severity.mean(self.design)
        claims, typical = claims_per_claimant(self.rate), claims_per_claimant(self.typical.rate)
        return self.typical.mean_claim * claims / typical

    @cached_property
    def mean_severity(self) -> Floats:
        """The mean of a claimant's year."""
        if self.claim_frequency is None:
            return self.mean_claim
        return self.mean_claim * self._claims_per_claimant

    @cached_property
    def _claims_per_claimant(self) -> Floats:
        if not self.singly:
            return self.rate / self.claim_probability
        return claims_per_claimant(self.rate)

    @cached_property
    def relative_variance(self) -> Floats:
        """The variance of a claimant's year, over its squared mean."""
        rate, of_claim = self.claim_frequency, self.severity.relative_variance(self.mean_claim)
        if rate is None:
            return of_claim
        # The count's variance over its mean, if an episode's claims are geometric.
        of_count = 2 * self.incidence.claims_per_episode(self.design) - 1
        return np.maximum((of_count + of_claim + rate) / self._claims_per_claimant - 1, 1e-10)

    @cached_property
    def pure_premium(self) -> Floats:
        """The expected loss of one policy-year."""
        return self.claim_probability * self.mean_severity

    @cached_property
    def standard_deviation(self) -> Floats:
        """Of one policy-year's loss."""
        spread = 1 - self.claim_probability + self.relative_variance
        return self.mean_severity * np.sqrt(self.claim_probability * spread)

    @cached_property
    def least_premium(self) -> Floats:
        """The floor; −∞ if there is none."""
        floor = self.settings.floor
        return np.full(self.classes.size, -np.inf) if floor is None else floor * self.pure_premium

    def severity_levels(self, theta_bar: float) -> Floats:
        """θ̃ = (θ̄ − p) / q, before it is held within what a model can fit."""
        return 1 - (1 - theta_bar) / self.claim_probability
