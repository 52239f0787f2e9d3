"""Parametric expectile regression (PER): every expectile of the log claim in one fit."""

from functools import cache

import numpy as np

from pricing.estimators.arrays import Floats, batches
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves, CurveFit, WorkingBasis
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.newton import minimise

_NODES = 128


def fit_per(claims: LogClaims, basis: Basis) -> CurveFit:
    """Minimise ∫ Σ |τ − 1(y ≤ xγb)| (y − xγb)² dτ by Newton's method."""
    loss = _IntegratedLoss(claims, basis)
    loss.basis.require_claims(claims)
    minimum = minimise(loss, np.zeros(claims.design.columns * loss.basis.size), tolerance=1e-14)
    return loss.basis.finish(claims, minimum, loss.scores(minimum.parameters))


def per_loss(claims: LogClaims, curves: CoefficientCurves) -> float:
    """The mean integrated expectile loss of given curves on any claims."""
    loss = _IntegratedLoss(claims, curves.basis)
    return loss(loss.basis.parameters(claims, curves))[0] / claims.size


@cache
def quadrature() -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes, crowded toward 0 and 1 where log terms are singular."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    angles = np.pi * (nodes + 1) / 2
    return np.sin(angles / 2) ** 2, weights * np.sin(angles) * np.pi / 4


class _IntegratedLoss:
    def __init__(self, claims: LogClaims, basis: Basis) -> None:
        self.claims = claims
        self.levels, self.weights = quadrature()
        self.basis = WorkingBasis(basis, self.levels, self.weights)
        terms = self.basis.values
        self.weighted_terms = terms * self.weights[:, None]
        self.weighted_products = np.einsum("lj,lk->ljk", self.weighted_terms, terms)

    def __call__(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        design, size = self.claims.design, self.basis.size
        by_class = design.times(parameters.reshape(-1, size))
        loss, slopes = 0.0, np.empty((design.classes, size))
        blocks = np.empty((design.classes, size, size))
        for batch in batches(design.classes, _NODES):
            fitted = by_class[batch] @ self.basis.values.T
            weight, residual, squares = self.claims.expectile_sums(fitted, self.levels, batch)
            loss += float(squares.sum(axis=0) @ self.weights)
            slopes[batch] = -2 * residual @ self.weighted_terms
            blocks[batch] = 2 * np.tensordot(weight, self.weighted_products, 1)
        return loss, design.column_sums(slopes).ravel(), design.kronecker_gram(blocks)

    def scores(self, parameters: Floats) -> Floats:
        claims = self.claims
        by_class = claims.design.times(parameters.reshape(-1, self.basis.size))
        scores = np.empty((claims.size, self.basis.size))
        for batch in batches(claims.size, 8 * _NODES):
            fitted = by_class[claims.class_index[batch]] @ self.basis.values.T
            residual = claims.values[batch, None] - fitted
            weight = np.where(residual > 0, self.levels, 1 - self.levels)
            scores[batch] = -2 * (weight * residual) @ self.weighted_terms
        return scores
