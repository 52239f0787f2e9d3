"""Bailey's marginal totals: a product of relativities that matches given premiums in each level."""

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.design import Design

_STEPS, _HALVINGS = 200, 40
_SETTLED, _NEAR = 1e-17, 1e-5
_RIDGE, _LEAST_RIDGE = 1e-8, 1e-13


def match_totals(
    design: Design,
    start: Floats,
    targets: Floats,
    stiffness: Floats,
    restrictions: tuple[Floats, Floats],
) -> Floats:
    """The δ for which start · exp(Xδ) has the sums of `targets` in every column.

    It is a Poisson regression by Newton's method, subject to Gδ ≥ h for `restrictions` (G, h).
    What the sums leave open stays as it was in `start`, and stiffer columns move less.
    """
    from scipy.linalg import cholesky, solve_triangular

    start, targets = start / targets.sum(), targets / targets.sum()
    change, fitted, gain = np.zeros(design.columns), start, np.inf
    rows, bounds = restrictions
    for step in range(_STEPS):
        if gain > _NEAR:
            gram = design.gram(fitted)
            gram[np.diag_indices_from(gram)] += _RIDGE * stiffness * np.diag(gram) + _LEAST_RIDGE
            root = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
            edges = solve_triangular(root, rows.T, lower=True, check_finite=False).T
        free = solve_triangular(
            root, design.column_sums(targets - fitted), lower=True, check_finite=False
        )
        whitened = free + _least_distance(edges, bounds - rows @ change - edges @ free)
        move = solve_triangular(root, whitened, lower=True, trans="T", check_finite=False)
        gain, shift = float(whitened @ whitened), design.times(move)
        # The first step is taken whole if it is what brings the restrictions into force.
        for _ in range(_HALVINGS if step or not (bounds > 0).any() else 0):
            with np.errstate(over="ignore", invalid="ignore"):
                if fitted @ np.expm1(shift) - targets @ shift <= 1e-15:
                    break
            move, shift = move / 2, shift / 2
        change, fitted = change + move, fitted * np.exp(shift)
        if gain < _SETTLED:
            return np.asarray(change)
    raise FitError("the rating table did not converge")


def _least_distance(rows: Floats, bounds: Floats) -> Floats:
    """The shortest y with rows · y ≥ bounds (Lawson and Hanson, 1974, chapter 23)."""
    if not (bounds > 0).any():
        return np.zeros(rows.shape[1])
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows, axis=1)
    rows, bounds = rows / lengths[:, None], bounds / lengths
    unit = bounds.max()
    system, goal = np.vstack([rows.T, bounds / unit]), np.append(np.zeros(rows.shape[1]), 1)
    residual = system @ nnls(system, goal, maxiter=30 * len(bounds))[0] - goal
    return np.asarray(-unit * residual[:-1] / residual[-1])
