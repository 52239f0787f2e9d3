"""Claims that come several at a time, so that fewer policies claim than a Poisson's would."""

import numpy as np

from pricing.estimators.arrays import Floats

# Claims are taken to come singly unless the claimants fall short by more than both of these.
_LEAST_SHORTFALL, _STANDARD_ERRORS = 0.1, 3.0


def claims_per_episode(expected: Floats, policies: Floats, claimants: float) -> float:
    """The m at which Poisson episodes of m claims each would give this many claimants.

    A row is `policies` alike, each of which expects `expected` claims.
    """

    def surplus(size: float) -> float:
        return float(policies @ -np.expm1(-expected / size)) - claimants

    free, claims = np.exp(-expected), float(policies @ expected)
    # Given the number of claims, which the fit has matched.
    variance = policies @ (free * (1 - free)) - (policies @ (expected * free)) ** 2 / claims
    if surplus(1) <= max(_LEAST_SHORTFALL * claimants, _STANDARD_ERRORS * max(variance, 0) ** 0.5):
        return 1.0
    from scipy.optimize import brentq

    return float(brentq(surplus, 1, 2 * claims / claimants))
