"""The score test of whether two terms interact."""

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats

# In a cell that expects less than a claim, one claim would look like a discovery.
_LEAST_INFORMATION = 1.0


def interaction_p_value(scores: Floats, information: Floats) -> float:
    """Test a two-way table beyond its margins, from the sums in its cells."""
    shape, score, weight = scores.shape, scores.ravel(), information.ravel()
    used = np.flatnonzero(weight >= _LEAST_INFORMATION)
    if not len(used):
        return 1.0
    rows, columns = np.unravel_index(used, shape)
    root = np.sqrt(weight[used])
    margins = np.hstack([np.eye(shape[0])[rows], np.eye(shape[1])[columns]]) * root[:, None]
    standardised = score[used] / root
    additive, _, rank, _ = np.linalg.lstsq(margins, standardised, rcond=1e-9)
    statistic = float(np.sum((standardised - margins @ additive) ** 2))
    return float(special.chdtrc(len(used) - rank, statistic)) if len(used) > rank else 1.0
