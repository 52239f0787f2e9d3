"""Array types, and batches that keep temporary arrays small."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]

_BATCH_CELLS = 1_000_000


def batches(count: int, cells_each: int) -> Iterator[slice]:
    """Cut `count` items into slices of about a million cells."""
    size = max(1, _BATCH_CELLS // max(1, cells_each))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def sum_by(index: Ints, values: Floats | Ints | Flags, length: int) -> Floats:
    """The sum of the values that share each index."""
    return np.asarray(np.bincount(index, values, length), dtype=np.float64)


def weighted_quantiles(values: Floats, levels: Floats | list[float], weights: Floats) -> Floats:
    """At each level, the least value with that share of the weight at or under it."""
    # NumPy's own sort is a stable one, which is quick only on what is in order already.
    order = np.argsort(values)
    found = np.quantile(values[order], levels, weights=weights[order], method="inverted_cdf")
    return np.asarray(found)


def expit(log_odds: Floats) -> Floats:
    """The probability with these log odds."""
    return np.exp(-np.logaddexp(0.0, -log_odds))


def logit(probability: Floats) -> Floats:
    """The log odds of a probability."""
    return np.log(probability) - np.log1p(-probability)
