"""A current premium must be a whole year's."""

import numpy as np

from pricing.estimators.arrays import Floats

NOT_ANNUAL = "premium-not-annual"

_FEWEST_ROWS = 20
_SURE = 5


def grows_with_exposure(premiums: Floats, exposure: Floats) -> bool:
    """Whether they were earned or written for each row's own time on cover.

    The slope of one logarithm on the other is then 1, where for annual premiums it is near 0.
    """
    known = (premiums > 0) & (exposure > 0)
    if known.sum() < _FEWEST_ROWS:
        return False
    years, paid = (np.log(x[known]) - np.log(x[known]).mean() for x in (exposure, premiums))
    if (spread := float(years @ years)) < 1e-3 * len(years):
        return False
    slope = float(years @ paid) / spread
    error = np.sqrt(np.sum((years * (paid - slope * years)) ** 2)) / spread
    return bool(slope > max(0.5, _SURE * error))
