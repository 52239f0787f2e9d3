"""The weights with which several predictors together do best on held-out rows."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.fitting import Likelihood
from pricing.estimators.regression.newton import minimise

# Held-out losses are noisy, so the weights lean toward the usual proportions, and slightly toward
# leaving none to the constant. Each is the curvature of a log prior.
_PROPORTIONS, _TRUST = 20.0, 2.5


def stack(
    tested: Sequence[tuple[Likelihood, Floats]], usual: Floats, flat: float, dispersion: float
) -> Floats:
    """A weight for each column of a fold's predictors, and a last for the constant `flat`.

    The weights are at least 0 and sum to 1. Each fold has a level of its own, so that only the
    differences between classes are judged. `usual` are the weights where the rows cannot tell.
    """
    count = len(usual)
    rows = [np.vstack([(x - flat).T, np.ones(len(x))]) for _, x in tested]

    prior = np.eye(count + len(tested)) * 1e-9
    across = np.eye(count) - usual[:, None]
    prior[:count, :count] = _PROPORTIONS * across.T @ across + _TRUST
    centre = np.append(usual, np.zeros(len(tested)))

    def objective(parameters: Floats) -> tuple[float, Floats, Floats]:
        """The parameters are the weights but for the last, and then each fold's level."""
        gradient, hessian = prior @ (parameters - centre), prior.copy()
        total = float(gradient @ (parameters - centre)) / 2
        for at, ((likelihood, _), x) in enumerate(zip(tested, rows, strict=True)):
            own = np.append(np.arange(count), count + at)
            loss, slope, curvature = likelihood.loss(flat + parameters[own] @ x)
            total += loss / dispersion
            gradient[own] += x @ slope / dispersion
            hessian[np.ix_(own, own)] += (x * curvature) @ x.T / dispersion
        # The solver needs to know where it stands, to stay within the bounds.
        return total, gradient, np.vstack([hessian, parameters])

    def solver(state: Floats, gradient: Floats) -> Floats:
        hessian, parameters = state[:-1], state[-1]
        best = _bounded_minimum(hessian, hessian @ parameters - gradient, count)
        return np.asarray(parameters - best)

    start = centre.copy()
    with np.errstate(all="ignore"):
        # A predictor may put a held-out row outside the likelihood's domain.
        while not np.isfinite(objective(start)[0]) and start[0] > 1e-6:
            start /= 4
    weights = minimise(objective, start, 1e-4, solver=solver).parameters[:count]
    weights = np.append(weights, 1 - weights.sum())
    return np.where(weights > 1e-9, weights, 0.0)


def _bounded_minimum(hessian: Floats, right: Floats, count: int) -> Floats:
    """Of ½xᵀHx − xᵀright, where the first `count` of x are at least 0 and sum to at most 1.

    They are so few that every set of bounds that could hold is tried.
    """
    size = len(right)
    system = np.zeros((size + 1, size + 1))
    system[:size, :size], system[size, :count], system[:count, size] = hessian, 1, 1
    choices = np.array([x for x in product((0, 1), repeat=count + 1) if any(x[:-1]) or not x[-1]])
    free = np.ones((len(choices), size + 1))
    free[:, :count], free[:, size] = choices[:, :-1], choices[:, -1]
    systems = system * free[:, :, None] * free[:, None] + np.eye(size + 1) * (1 - free[:, None])
    found = np.linalg.solve(systems, (np.append(right, 1) * free)[:, :, None])[:, :size, 0]
    allowed = (found[:, :count].min(axis=1) >= 0) & (found[:, :count].sum(axis=1) <= 1 + 1e-9)
    losses = np.einsum("ci,ci->c", found, found @ hessian / 2 - right)
    return np.asarray(found[np.where(allowed, losses, np.inf).argmin()])
