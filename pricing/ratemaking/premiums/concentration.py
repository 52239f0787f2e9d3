"""How unequal a set of premiums is."""

import numpy as np

from pricing.estimators.arrays import Floats


def concentration_index(premiums: Floats, exposure: Floats) -> float:
    """The exposure-weighted Gini index of the premiums themselves, in percent."""
    order = np.argsort(premiums)
    shares = (premiums * exposure)[order] / (premiums @ exposure)
    return 100 * float(1 - exposure[order] @ (2 * np.cumsum(shares) - shares) / exposure.sum())
