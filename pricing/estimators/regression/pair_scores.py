"""The score test of whether two terms interact."""

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats

# The variances of an interaction's log relativities that are tried.
_VARIANCES = np.geomspace(1e-5, 1, 40)[:, None]


class PairScores:
    """A two-way table of scores and of their information, less what its margins explain.

    `rows` and `columns` are covariances. Their product is that of the interaction that is looked
    for, so a smooth one is found though no cell would show it alone.
    """

    def __init__(self, scores: Floats, information: Floats, rows: Floats, columns: Floats) -> None:
        height, width = scores.shape
        margins = np.hstack([np.eye(height).repeat(width, 0), np.tile(np.eye(width), (height, 1))])
        self._information = information.ravel()
        shapes = np.kron(np.linalg.cholesky(rows), np.linalg.cholesky(columns))
        self.shapes = beyond(shapes, margins, self._information)
        self._sizes, axes = np.linalg.eigh(self.shapes.T * self._information @ self.shapes)
        self._squares = (scores.ravel() @ self.shapes @ axes) ** 2

    def excess(self, variance: Floats) -> float:
        """How many times its information the scores' `variance` is, along these shapes."""
        return along(self.shapes, variance) / max(float(self._sizes.sum()), 1e-300)

    def p_value(self, dispersion: float) -> float:
        """By the likelihood ratio of the interaction's variance, which cannot be under 0."""
        variances = _VARIANCES / dispersion
        spread = variances * np.maximum(self._sizes, 0)
        gains = variances * self._squares / dispersion / (1 + spread) - np.log1p(spread)
        best = float(gains.sum(axis=1).max())
        return float(special.chdtrc(1, best)) / 2 if best > 0 else 1.0


def beyond(shapes: Floats, margins: Floats, weights: Floats) -> Floats:
    """What is left of each column of `shapes` after its weighted regression on `margins`."""
    weighted = margins.T * weights
    inverse = np.linalg.pinv(weighted @ margins, 1e-10, hermitian=True)
    return np.asarray(shapes - margins @ (inverse @ (weighted @ shapes)))


def along(shapes: Floats, variance: Floats) -> float:
    """The summed variances of the scores' products with each column of `shapes`."""
    return float(np.sum(shapes * (variance @ shapes)))
