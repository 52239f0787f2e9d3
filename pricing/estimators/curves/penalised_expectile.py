"""PER under penalties, and the penalised mean of the log claim.

In a basis that is orthonormal on τ, each column of γ is one more additive model, with strengths
of its own. So the level of a severity curve may use a factor while its slope does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pricing.estimators.arrays import Floats, batches, sum_by
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves, WorkingBasis
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.parametric_expectile import quadrature
from pricing.estimators.regression.ladder import Quadratic, average
from pricing.estimators.regression.newton import minimise, solve_near
from pricing.estimators.regression.penalties import Penalty
from pricing.estimators.regression.reml import PENALTY_NOISE, Reml

_STEPS = 40
_LEAST_VARIANCE = 1e-12
# With this many claims, the terms of a curve's shape get half the trust of those of its level.
_CLAIMS_FOR_SHAPE = 200


@dataclass(frozen=True)
class PenalisedCurves:
    """`freedom` has the shape of γ. `penalties` has one matrix for each orthonormal component."""

    model: CoefficientCurves
    freedom: Floats
    penalties: list[Floats]
    loss: float
    converged: bool
    iterations: int

    @property
    def standard_errors(self) -> Floats:
        """Of γ, in its shape."""
        return np.sqrt(np.abs(np.diagonal(self.model.row_covariances, axis1=1, axis2=2)))


@dataclass(frozen=True)
class Rungs:
    """The ladder's weights, and by claim as given, the log amount that its last rung expects.

    That rung has no terms of its own, but a year's amount still grows with the number of claims.
    """

    weights: Floats
    baseline: Floats

    def for_shape(self) -> Floats:
        """The weights for how a curve bends, which its few largest claims decide."""
        claims = len(self.baseline)
        kept = self.weights[:-1] * claims / (claims + _CLAIMS_FOR_SHAPE)
        return np.append(kept, 1 - kept.sum())

    def last(self, claims: LogClaims, inverse: Floats) -> Floats:
        """The coefficients that give the centred baseline, as nearly as the penalties allow."""
        centred = self.baseline[claims.origin] - self.baseline[claims.origin].mean()
        return inverse @ claims.design.column_sums(np.add.reduceat(centred, claims.starts))


def fit_log_mean(
    claims: LogClaims, penalties: Sequence[Penalty], rungs: Rungs | None = None
) -> tuple[Floats, Floats]:
    """Penalised least squares for the centred log claim: coefficients, and their freedom.

    With `rungs` it is the mean of the ladder's rungs.
    """
    design, reml = claims.design, Reml(penalties)
    gram = design.gram(claims.counts.astype(np.float64))
    right = design.column_sums(sum_by(claims.class_index, claims.values, design.classes))
    residuals, freedom = claims.values, 1.0
    for _ in range(_STEPS):
        solution = reml.solve(gram, right, _variance(residuals, freedom), updates=5)
        residuals = claims.values - design.times(solution.coefficients)[claims.class_index]
        freedom = solution.freedom.sum()
        if solution.settled:
            break
    if rungs is not None:
        variance, last = _variance(residuals, freedom), rungs.last(claims, solution.inverse)
        near = Quadratic(gram, right)
        solution = average(solution, near, variance, penalties, rungs.weights, last)
    return solution.coefficients, solution.freedom


def fit_penalised_per(
    claims: LogClaims,
    basis: Basis,
    penalties: Sequence[Penalty],
    rungs: Rungs | None = None,
    careful: bool = True,
) -> PenalisedCurves:
    """Choose each component's strengths on its working response, and then find the minimum.

    With `rungs` that is the first rung of the ladder, and the fit is the mean of the rungs.
    If `careful`, strengths that go on wavering about their optimum are held where they are.
    """
    loss, design = _ClaimLoss(claims, basis), claims.design
    size, gram = loss.basis.size, design.gram(claims.counts.astype(np.float64))
    remls, freedom = [Reml(penalties) for _ in range(size)], np.ones((1, size))
    parameters = np.zeros((design.columns, size))
    parameters[0] = loss.shared_curve(np.zeros((claims.size, size)), 1e-3)
    for step in range(1, _STEPS + 1):
        _, scores, blocks = loss.by_claim(design.times(parameters)[claims.class_index])
        mean_block = blocks.mean(axis=0)
        moves = -np.linalg.solve(mean_block, scores.T).T
        right = gram @ parameters + design.column_sums(np.add.reduceat(moves, claims.starts))
        variances = [_variance(moves[:, at], freedom[:, at].sum()) for at in range(size)]
        solutions = [
            reml.solve(gram, right[:, at], variances[at], updates=min(2 + 2 * step, 8))
            for at, reml in enumerate(remls)
        ]
        freedom = np.column_stack([solution.freedom for solution in solutions])
        loss.penalties = [
            mean_block[at, at] * reml.matrix(design.columns) for at, reml in enumerate(remls)
        ]
        settled = all(x.settled for x in solutions) or (careful and step == _STEPS // 2)
        inverses = [x.inverse / mean_block[at, at] for at, x in enumerate(solutions)]
        solver = partial(loss.solve, inverses)
        found = minimise(
            loss, parameters.ravel(), 1e-9, 100 if settled else 1, PENALTY_NOISE, solver
        )
        parameters = found.parameters.reshape(-1, size)
        if settled:
            break
    if rungs is not None:
        for at, solution in enumerate(solutions):
            first, near = (
                replace(solution, coefficients=parameters[:, at]),
                Quadratic(gram, right[:, at]),
            )
            last = rungs.last(claims, solution.inverse) * (at == 0) / loss.constant
            last[0] += right[0, at] / claims.size
            weights = rungs.for_shape() if at else rungs.weights
            solutions[at] = average(first, near, variances[at], penalties, weights, last)
        parameters = np.column_stack([solution.coefficients for solution in solutions])
        freedom = np.column_stack([solution.freedom for solution in solutions])
        parameters[0] += loss.shared_curve(design.times(parameters)[claims.class_index], 1e-9)
    # The components were smoothed apart; their errors are taken to correlate as their scores do.
    errors = np.sqrt(np.column_stack([np.diag(solution.inverse) for solution in solutions]))
    working = errors[:, :, None] * errors[:, None, :] * np.cov(moves.T)
    coefficients, covariances = loss.basis.to_given(claims, parameters, working)
    fit = loss.by_claim(design.times(parameters)[claims.class_index])[0]
    return PenalisedCurves(
        CoefficientCurves(basis, coefficients, covariances),
        freedom,
        loss.penalties,
        fit / claims.size,
        settled and found.converged,
        step + found.iterations,
    )


def _variance(residuals: Floats, freedom: float) -> float:
    squares = float(np.sum((residuals - residuals.mean()) ** 2))
    return max(squares / max(len(residuals) - freedom, 1), _LEAST_VARIANCE)


class _ClaimLoss:
    """PER's loss claim by claim, since with many terms hardly two claims share a class."""

    def __init__(self, claims: LogClaims, basis: Basis) -> None:
        self.claims, (levels, weights) = claims, quadrature()
        self.basis = WorkingBasis(basis, levels, weights)
        self.penalties: list[Floats] = []
        terms = self.basis.values
        products = np.einsum("l,lj,lk->ljk", weights, terms, terms).reshape(len(levels), -1)
        self.when_under = (1 - levels) @ products
        self.more_when_over = (2 * levels - 1)[:, None] * products
        # The first term is a constant, so a claim's own value is a multiple of it.
        self.constant = float(terms[0, 0])

    def by_claim(self, curves: Floats) -> tuple[float, Floats, Floats]:
        """The loss, and each claim's score and block of the Hessian."""
        size, gaps = self.basis.size, curves.copy()
        gaps[:, 0] -= self.claims.values / self.constant
        blocks = np.empty((len(gaps), size * size))
        for batch in batches(len(gaps), 16 * len(self.basis.values)):
            over = gaps[batch] @ self.basis.values.T
            blocks[batch] = np.less(over, 0, out=over) @ self.more_when_over
        blocks = 2 * (blocks + self.when_under).reshape(-1, size, size)
        scores = np.einsum("cjk,ck->cj", blocks, gaps)
        return float(np.vdot(scores, gaps)) / 2, scores, blocks

    def shared_curve(self, curves: Floats, tolerance: float) -> Floats:
        """The best curve to add to those of all the claims."""

        def objective(curve: Floats) -> tuple[float, Floats, Floats]:
            loss, scores, blocks = self.by_claim(curves + curve)
            return loss, scores.sum(axis=0), blocks.sum(axis=0)

        return minimise(objective, np.zeros(self.basis.size), tolerance).parameters

    def __call__(self, flat: Floats) -> tuple[float, Floats, Floats]:
        """In place of the Hessian, which may not fit in memory, it gives each class's block."""
        claims, parameters = self.claims, flat.reshape(-1, self.basis.size)
        curves = claims.design.times(parameters)[claims.class_index]
        loss, scores, blocks = self.by_claim(curves)
        pull = _by_component(self.penalties, flat)
        gradient = claims.design.column_sums(np.add.reduceat(scores, claims.starts)).ravel()
        blocks = np.add.reduceat(blocks, claims.starts)
        return loss + float(flat @ pull) / 2, gradient + pull, blocks

    def solve(self, inverses: Sequence[Floats], blocks: Floats, gradient: Floats) -> Floats:
        """The Hessian is near one that leaves the components apart, with these inverses."""
        matrix = self.claims.design.matrix

        def hessian_times(flat: Floats) -> Floats:
            pushed = np.einsum("cjk,ck->cj", blocks, matrix @ flat.reshape(-1, self.basis.size))
            return np.ravel(matrix.T @ pushed) + _by_component(self.penalties, flat)

        return solve_near(hessian_times, partial(_by_component, inverses), gradient)


def _by_component(matrices: Sequence[Floats], flat: Floats) -> Floats:
    """Each column of the parameters, times a matrix of its own."""
    columns = flat.reshape(-1, len(matrices)).T.copy()
    return np.column_stack([x @ y for x, y in zip(matrices, columns, strict=True)]).ravel()
