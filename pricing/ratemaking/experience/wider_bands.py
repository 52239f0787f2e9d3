"""A smooth factor's many bands, joined into a few."""

from collections.abc import Sequence

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.levels import MISSING

# The shares of the exposure at which to cut. Risk changes fastest among the young and the new.
SIX_BANDS = (0.05, 0.2, 0.4, 0.6, 0.8)
TWELVE_BANDS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)


def wider_bands(levels: Sequence[str], exposure: Floats, shares: Sequence[float]) -> list[int]:
    """For each level, the wider band that it falls in. An empty value has one to itself."""
    ordered = len(levels) - (levels[-1] == MISSING)
    if ordered < 2:
        return list(range(len(levels)))
    exposure = exposure[:ordered]
    under = np.round(np.cumsum(exposure)[:-1] / max(exposure.sum(), 1e-300), 9)
    starts = np.unique(np.abs(under - np.array(shares)[:, None]).argmin(axis=1)) + 1
    starts = np.append(starts, ordered)
    return list(np.searchsorted(starts, np.arange(len(levels)), "right").tolist())
