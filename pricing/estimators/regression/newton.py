"""Damped Newton minimisation of the convex losses that the regressions share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats, Floats]]
"""Gives the loss, its gradient and its Hessian; an infinite loss outside the domain."""

_ROUNDING = 1e-13
_HALVINGS = 40


@dataclass(frozen=True)
class Minimum:
    """Where the search ended, and whether that is the minimum."""

    parameters: Floats
    loss: float
    hessian: Floats
    converged: bool
    iterations: int


def minimise(
    objective: Objective,
    start: Floats,
    tolerance: float = 1e-12,
    max_iterations: int = 100,
    noise: float = 0.0,
    solver: Callable[[Floats, Floats], Floats] | None = None,
) -> Minimum:
    """Step until the Newton decrement, about twice the loss still to gain, is under `tolerance`.

    The loss may be out by `noise`. A `solver` can take the Hessian in a form of its own.
    SciPy's minimisers would do, but importing them takes longer than all the fits of a run.
    """
    parameters, size = start, 1.0
    loss, gradient, hessian = objective(parameters)
    if not np.isfinite(loss):
        raise FitError("the likelihood is zero at the starting values")
    for iteration in range(1, max_iterations + 1):
        step = -(solver or solve)(hessian, gradient)
        decrement = -float(gradient @ step)
        # Beside a kink every step is short, so the search starts near the last one.
        size = min(8 * size, 1.0)
        for _ in range(_HALVINGS):
            with np.errstate(all="ignore"):
                trial = objective(parameters + size * step)
            if trial[0] <= loss - 1e-4 * size * decrement + _ROUNDING * abs(loss) + noise:
                break
            size /= 2
        else:
            return Minimum(parameters, loss, hessian, decrement < tolerance, iteration)
        parameters = parameters + size * step
        loss, gradient, hessian = trial
        if decrement < tolerance:
            return Minimum(parameters, loss, hessian, True, iteration)
    return Minimum(parameters, loss, hessian, False, max_iterations)


def solve(matrix: Floats, right: Floats) -> Floats:
    """Solve a positive definite system whose columns may differ widely in scale."""
    scale = np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    by_row = scale if right.ndim == 1 else scale[:, None]
    try:
        solution = np.linalg.solve(matrix / np.outer(scale, scale), right / by_row)
    except np.linalg.LinAlgError:
        raise FitError("the claims do not determine every coefficient") from None
    return np.asarray(solution / by_row, dtype=np.float64)


def solve_near(
    times: Callable[[Floats], Floats], nearly: Callable[[Floats], Floats], right: Floats
) -> Floats:
    """By conjugate gradients, given the product with the matrix and with `nearly` its inverse."""
    from scipy.sparse.linalg import LinearOperator, cg

    shape = (len(right), len(right))
    matrix, guess = (LinearOperator(shape, each, dtype=np.float64) for each in (times, nearly))
    return np.asarray(cg(matrix, right, rtol=1e-3, maxiter=200, M=guess)[0])


def inverse(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix."""
    return solve(matrix, np.eye(len(matrix)))
