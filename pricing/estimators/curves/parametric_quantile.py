"""Parametric quantile regression (PQR): every quantile of the log claim in one fit.

At fixed quadrature nodes the check loss has no curvature. So the basis is taken as linear
between the nodes and integrated exactly. Everything then follows from the levels at which a
class's curve crosses its claims, also where the curve is not monotone.
"""

from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Floats, Ints, batches, sum_by
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves, CurveFit, WorkingBasis
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.newton import minimise, solve

_CELLS = 256
_EDGE = 1e-7
# A curve that lies flat on tied claims has infinite curvature; this is where it is cut off.
_LEAST_SLOPE = 1e-9
_RIDGE = 1e-7
_DAMPING = 2.0
_STALLED = 1e-9


def fit_pqr(claims: LogClaims, basis: Basis) -> CurveFit:
    """Minimise ∫ Σ ρ_τ(y − xγb) dτ by Newton's method."""
    loss = _IntegratedLoss(claims, basis)
    loss.basis.require_claims(claims)
    minimum = minimise(loss, loss.start(), tolerance=1e-13 * claims.size, max_iterations=60)
    if not minimum.converged:
        # At a kink the gradient never vanishes, so judge by what a second search still gains.
        again = minimise(loss, minimum.parameters, 1e-13 * claims.size, max_iterations=60)
        minimum = replace(
            again,
            converged=again.converged or minimum.loss - again.loss < _STALLED * claims.size,
            iterations=minimum.iterations + again.iterations,
        )
    by_class = claims.design.times(minimum.parameters.reshape(-1, loss.basis.size))
    return loss.basis.finish(claims, minimum, loss.by_claim(by_class)[0])


def pqr_loss(claims: LogClaims, curves: CoefficientCurves) -> float:
    """The mean integrated check loss of given curves on any claims."""
    loss = _IntegratedLoss(claims, curves.basis)
    return loss(loss.basis.parameters(claims, curves))[0] / claims.size


class _IntegratedLoss:
    def __init__(self, claims: LogClaims, basis: Basis) -> None:
        self.claims = claims
        self.levels = np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)) ** 2
        self.widths = np.diff(self.levels)
        self.weights = (np.append(self.widths, 0) + np.append(0, self.widths)) / 2
        self.basis = WorkingBasis(basis, np.clip(self.levels, _EDGE, 1 - _EDGE), self.weights)
        left, right = self.basis.values[:-1], self.basis.values[1:]
        widths = self.widths[:, None]
        areas = widths * (left + right) / 2
        self.integrals = np.vstack([np.zeros(self.basis.size), np.cumsum(areas, axis=0)])
        moments = self.levels[:-1, None] * areas + widths**2 * (left + 2 * right) / 6
        self.first_moment = moments.sum(axis=0)

    def start(self) -> Floats:
        """Least squares for the location, and the residuals' quantiles for the shape."""
        claims, design = self.claims, self.claims.design
        totals = sum_by(claims.class_index, claims.values, design.classes)
        gram = design.gram(claims.counts.astype(np.float64))
        location = solve(gram, design.column_sums(totals))
        residuals = claims.values - design.times(location)[claims.class_index]
        shape = np.quantile(residuals, self.levels) + 0.01 * (self.levels - 0.5)
        projection = self.basis.values * self.weights[:, None]
        start = np.outer(location, projection.sum(axis=0))
        start[0] += shape @ projection
        return start.ravel()

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        claims, design, size = self.claims, self.claims.design, self.basis.size
        by_class = design.times(parameters.reshape(-1, size))
        scores, covered, blocks = self.by_claim(by_class)
        slopes = np.add.reduceat(scores, claims.starts)
        loss = float(claims.values @ (0.5 - covered) + np.sum(slopes * by_class))
        blocks += _RIDGE * claims.counts[:, None, None] * np.eye(size)
        gradient = design.column_sums(slopes)
        # A rare level can have almost no curvature. Damping by its own gradient keeps its step
        # short, and vanishes at the minimum.
        damping = _DAMPING * np.linalg.norm(gradient, axis=1) * design.column_scales
        hessian = design.kronecker_gram(blocks) + np.diag(np.repeat(damping, size))
        return loss, gradient.ravel(), hessian

    def by_claim(self, by_class: Floats) -> tuple[Floats, Floats, Floats]:
        """Each claim's score and ∫1(y ≤ curve)dτ, and each class's block of the Hessian."""
        claims, size = self.claims, self.basis.size
        claim, cell, low, rise, under_top = self._crossings(by_class)
        fraction = np.clip((claims.values[claim] - low) / rise, 0, 1)
        left, width = self.basis.values[cell], self.widths[cell]
        terms = left + fraction[:, None] * (self.basis.values[cell + 1] - left)
        integral = self.integrals[cell] + (fraction * width)[:, None] * (left + terms) / 2
        direction = np.sign(rise)
        level = self.levels[cell] + fraction * width
        covered = under_top - sum_by(claim, direction * level, claims.size)
        scores = np.outer(under_top, self.integrals[-1]) - self.first_moment
        density = 1 / np.maximum(np.abs(rise) / width, _LEAST_SLOPE)
        classes, crossed_class = claims.design.classes, claims.class_index[claim]
        blocks = np.empty((classes, size, size))
        for row in range(size):
            scores[:, row] -= sum_by(claim, direction * integral[:, row], claims.size)
            for column in range(row + 1):
                products = density * terms[:, row] * terms[:, column]
                blocks[:, row, column] = sum_by(crossed_class, products, classes)
                blocks[:, column, row] = blocks[:, row, column]
        return scores, covered, blocks

    def _crossings(self, by_class: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """For every crossing its claim, its cell, and the curve's start and rise in that cell.

        Last, for every claim, whether it lies under the end of its curve.
        """
        claims = self.claims
        found, top = [], np.empty(len(by_class), dtype=np.intp)
        for batch in batches(len(by_class), _CELLS):
            fitted = by_class[batch] @ self.basis.values.T
            split = claims.split_points(fitted, batch)
            top[batch] = split[:, -1]
            rows, cells = np.nonzero(split[:, 1:] != split[:, :-1])
            before, after = split[rows, cells], split[rows, cells + 1]
            counts = np.abs(after - before)
            first = np.minimum(before, after) - (np.cumsum(counts) - counts)
            claim = np.repeat(first, counts) + np.arange(counts.sum())
            low, high = fitted[rows, cells], fitted[rows, cells + 1]
            found.append((claim, *(np.repeat(part, counts) for part in (cells, low, high - low))))
        claim, cell, low, rise = (np.concatenate(parts) for parts in zip(*found, strict=True))
        under_top = np.arange(claims.size) < top[claims.class_index]
        return claim, cell, low, rise, under_top.astype(np.float64)
