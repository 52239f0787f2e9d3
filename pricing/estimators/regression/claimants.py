"""Whether as many policies claimed as Poisson counts would have it."""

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

    @property
    def expected(self) -> float:
        """If the counts are Poisson."""
        return float(self.policies @ -np.expm1(-self.claims))

    def far_from_poisson(self) -> bool:
        """By more than matters, and more than chance, given the number of claims."""
        claims, policies, free = self.claims, self.policies, np.exp(-self.claims)
        explained = (policies @ (claims * free)) ** 2 / (policies @ claims)
        # With less variance than that, one odd row would look like a discovery.
        error = max(float(policies @ (free * (1 - free)) - explained), 1) ** 0.5
        rarer = min(self.observed, float(policies @ (claims > 0)) - self.observed)
        gap = abs(self.expected - self.observed)
        return bool(gap > max(_LEAST_GAP * rarer, _STANDARD_ERRORS * error))
