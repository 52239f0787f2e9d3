"""The chain ladder, with the standard errors of Mack's distribution-free model."""

from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Flags, Floats

# With fewer, no two years have made the same step, so nothing shows how steps vary.
LEAST_ORIGINS = 3


@dataclass(frozen=True)
class ChainLadder:
    """A triangle, projected to its oldest age.

    Attributes:
        factors: From each age to the next, weighted by volume.
        latest: Each origin's amount so far.
        to_ultimate: The factor that takes each origin's amount so far to its ultimate.
        standard_errors: Of each origin's ultimate.
        total_standard_error: Of the sum of the ultimates, which share their estimated factors.
    """

    factors: Floats
    latest: Floats
    to_ultimate: Floats
    standard_errors: Floats
    total_standard_error: float

    @property
    def ultimates(self) -> Floats:
        """What each origin is expected to reach."""
        return self.latest * self.to_ultimate

    @property
    def reserve(self) -> float:
        """What is still to come, for all origins."""
        return float((self.ultimates - self.latest).sum())


def chain_ladder(triangle: Floats, like_first: Floats | None = None) -> ChainLadder:
    """Project cumulative amounts. A `FitError` says why a triangle is too thin.

    Args:
        triangle: One row an origin and one column an age, with NaN for what is yet to come.
        like_first: Where the first age holds only part of each origin's losses, what that part
            had reached at the second age. The first factor then leaves the later losses out.
    """
    known = ~np.isnan(triangle)
    amounts, stepped = np.nan_to_num(triangle), known[:, 1:]
    before, after = amounts[:, :-1] * stepped, amounts[:, 1:].copy()
    if like_first is not None:
        after[:, :1] = like_first[:, None] * stepped[:, :1]
    ages = known.sum(axis=1) - 1
    latest = amounts[np.arange(len(amounts)), ages]
    if (origins := int(np.count_nonzero(latest > 0))) < LEAST_ORIGINS:
        raise FitError(f"it needs claims from {LEAST_ORIGINS} years, and has them from {origins}")
    volumes, reached = before.sum(axis=0), after.sum(axis=0)
    idle = (volumes == 0) & (reached == 0)
    if (empty := ~idle & ((volumes <= 0) | (reached <= 0))).any():
        raise FitError(
            f"the earlier years have no positive amount at their valuation {empty.argmax() + 1} "
            "or the next, so there is no factor between those"
        )
    volumes = np.where(idle, np.inf, volumes)
    factors = np.where(idle, 1.0, reached / volumes)
    spreads = _variances(before, after, factors) / factors**2

    remaining = _remaining(factors)
    ultimates = np.maximum(latest, 0) * remaining[ages]
    ahead: Flags = ~stepped
    process = ultimates * (ahead @ (spreads * remaining[:-1]))
    estimation = ultimates**2 * (ahead @ (spreads / volumes))
    shared = (ultimates @ ahead) ** 2 @ (spreads / volumes)
    return ChainLadder(
        factors,
        latest,
        remaining[ages],
        np.sqrt(process + estimation),
        float(np.sqrt(process.sum() + shared)),
    )


def _remaining(factors: Floats) -> Floats:
    """The factor from each age to the oldest."""
    return np.append(np.cumprod(factors[::-1])[::-1], 1.0)


def _variances(before: Floats, after: Floats, factors: Floats) -> Floats:
    """Mack's σ² of each step. One that a single origin has made follows from the two before it."""
    seen = before > 0
    squares = (seen * (after - factors * before) ** 2 / np.where(seen, before, 1)).sum(axis=0)
    freedom = seen.sum(axis=0) - 1
    variances = squares / np.maximum(freedom, 1)
    for age in np.flatnonzero(freedom < 1):
        if age == 0:
            raise FitError(
                "fewer than two earlier years have an amount at their first valuation, so nothing "
                "shows how far the first factor can be trusted"
            )
        last, earlier = variances[age - 1], variances[max(age - 2, 0)]
        variances[age] = min(last**2 / earlier, earlier, last) if earlier else 0.0
    return np.asarray(variances)
