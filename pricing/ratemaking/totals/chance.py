"""How far chance alone can take a year's claims from what is expected of the book."""

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats
from pricing.ratemaking.totals.exact import sum_distribution

# Standard normal scores. A distribution is held as one value at each, with these probabilities.
# Further out, a probability would be mostly the rounding of the transform.
SCORES = np.linspace(-5, 5, 401)
_EDGES = special.ndtr(np.linspace(-5.0125, 5.0125, 402))
WEIGHTS = np.diff(_EDGES) / (_EDGES[-1] - _EDGES[0])

_LEAST_POINTS, _MOST_POINTS = 2**14, 2**20
_POINTS_A_ROOT = 250


def resampled(residuals: Floats, counts: Floats, share: float, variance: float) -> Floats:
    """A resample of the book over its mean, for infinitely many replicates.

    Args:
        residuals: What the model leaves unexplained in each group of rows.
        counts: The rows of each group.
        share: The size of the book, over that of the portfolio.
        variance: That of the result.
    """
    rows = int(counts.sum())
    claimants = max(int(np.count_nonzero(residuals > 0)), 1)
    points = 2 ** int(np.ceil(np.log2(_POINTS_A_ROOT * np.sqrt(claimants))))
    if not variance > 1e-18 or not residuals.any():
        return np.ones(len(SCORES))
    values, cumulative = sum_distribution(
        residuals,
        rows,
        max(round(rows * share), 1),
        counts,
        min(max(points, _LEAST_POINTS), _MOST_POINTS),
    )
    cumulative = np.append(0, np.clip(cumulative / cumulative[-1], 0, 1))
    # The mean within each score's slice keeps the weight of a rare large claim.
    partial = np.append(0, np.cumsum(values * np.diff(cumulative)))
    sums = np.maximum.accumulate(np.diff(np.interp(_EDGES, cumulative, partial)) / WEIGHTS)
    sums -= WEIGHTS @ sums
    # The grid widens it a little, and a fitted model leaves less than next year will.
    return np.asarray(1 + sums * np.sqrt(variance / (WEIGHTS @ sums**2)))


def gamma_shaped(variance: float) -> Floats:
    """The same for rows that cannot be resampled, from the variance alone."""
    return np.asarray(special.gammaincinv(1 / variance, special.ndtr(SCORES)) * variance)


def product(level: Floats, chance: Floats, scores: Floats) -> Floats:
    """The quantiles of the product of two independent factors, at some normal scores."""
    logs, shifts = np.log(level), np.log(np.maximum(chance, 1e-4))
    together = logs + shifts
    grid = np.union1d(together[::2], np.linspace(together[0], together[-1], 300))
    placed = np.interp(grid[:, None] - shifts, logs, SCORES, -np.inf, np.inf)
    reached = special.ndtri(np.clip(special.ndtr(placed) @ WEIGHTS, 1e-15, 1 - 1e-15))
    return np.asarray(np.exp(np.interp(scores, np.maximum.accumulate(reached), grid)))
