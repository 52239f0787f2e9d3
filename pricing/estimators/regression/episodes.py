"""Claims that come several at a time, so that fewer policies claim than a Poisson's would."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats

# Claims are taken for a Poisson's unless the claimants are further from it than both of these.
_LEAST_GAP, _STANDARD_ERRORS = 0.1, 3.0


@dataclass(frozen=True)
class Claimants:
    """How many were `observed`. A row is `policies` alike, each of which expects `claims`."""

    claims: Floats
    policies: Floats
    observed: float

    def expected(self, claims_per_episode: float = 1.0) -> float:
        """If the episodes are Poisson."""
        return float(self.policies @ -np.expm1(-self.claims / claims_per_episode))

    def far_from_poisson(self) -> bool:
        """By more than matters, and more than chance, given the number of claims."""
        claims, policies, free = self.claims, self.policies, np.exp(-self.claims)
        explained = (policies @ (claims * free)) ** 2 / (policies @ claims)
        error = max(float(policies @ (free * (1 - free)) - explained), 0) ** 0.5
        gap = abs(self.expected() - self.observed)
        return bool(gap > max(_LEAST_GAP * self.observed, _STANDARD_ERRORS * error))

    def claims_per_episode(self) -> float:
        """The mean at which as many are expected as were observed, or 1 for Poisson claims."""
        if self.expected() <= self.observed or not self.far_from_poisson():
            return 1.0
        from scipy.optimize import brentq

        too_many = 2 * float(self.policies @ self.claims) / self.observed
        return float(brentq(lambda size: self.expected(size) - self.observed, 1, too_many))
