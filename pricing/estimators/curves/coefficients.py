"""Coefficient curves β(τ) = γb(τ), and the inference on them that PER and PQR share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Flags, Floats, batches
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.newton import Minimum, inverse

_CHECKED_LEVELS = np.linspace(0.01, 0.99, 99)


@dataclass(frozen=True)
class CoefficientCurves:
    """γ, one row a design column, and the covariance within each row."""

    basis: Basis
    coefficients: Floats
    row_covariances: Floats

    def coefficients_at(self, levels: Floats) -> Floats:
        """β(τ), one row a level."""
        return self.basis.at(levels) @ self.coefficients.T

    def log_severity(self, design: Design, levels: Floats) -> Floats:
        """Each class's curve at that class's own level."""
        return np.asarray(np.sum(design.times(self.coefficients) * self.basis.at(levels), axis=1))

    def band(self, levels: Floats, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """Pointwise lower and upper confidence limits of β(τ)."""
        terms = self.basis.at(levels)
        variance = np.einsum("lj,cjk,lk->lc", terms, self.row_covariances, terms)
        margin = special.ndtri(0.5 + confidence / 2) * np.sqrt(np.maximum(variance, 0))
        centre = self.coefficients_at(levels)
        return centre - margin, centre + margin

    def falls_at(self, design: Design, levels: Floats) -> Flags:
        """Whether each class's curve decreases at that class's own level."""
        nudge = 1e-4 * np.minimum(levels, 1 - levels)
        rises = self.basis.at(levels + nudge) - self.basis.at(levels)
        return np.asarray(np.einsum("cj,cj->c", design.times(self.coefficients), rises) < -1e-12)

    def crossings(self, design: Design) -> int:
        """The number of classes whose curve decreases somewhere between levels 0.01 and 0.99."""
        rises = np.diff(self.basis.at(_CHECKED_LEVELS), axis=0)
        by_class = design.times(self.coefficients)
        # In batches of a tenth of the usual size, which stay in the processor's cache.
        return sum(
            int(np.sum((rises @ by_class[batch].T).min(axis=0) < -1e-12))
            for batch in batches(design.classes, 10 * len(rises))
        )


@dataclass(frozen=True)
class WaldTest:
    """The test that a set of coefficients are all zero."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class CurveFit:
    """Fitted curves with the sandwich covariance of γ, flattened by rows."""

    model: CoefficientCurves
    covariance: Floats
    loss: float
    converged: bool
    iterations: int

    @property
    def standard_errors(self) -> Floats:
        """The standard errors of γ, in its shape."""
        return np.sqrt(np.abs(np.diag(self.covariance))).reshape(self.model.coefficients.shape)

    def test_columns(self, columns: Sequence[int]) -> WaldTest:
        """Do these design columns, such as a factor's, matter at any level?"""
        return self._wald((list(columns), slice(None)))

    def test_term(self, term: int) -> WaldTest:
        """Does this basis term matter to any coefficient?"""
        return self._wald((slice(None), [term]))

    def _wald(self, chosen: tuple[list[int] | slice, list[int] | slice]) -> WaldTest:
        coefficients = self.model.coefficients
        positions = np.arange(coefficients.size).reshape(coefficients.shape)[chosen].ravel()
        covariance = self.covariance[np.ix_(positions, positions)]
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        # A level with a handful of claims makes the sandwich singular; test what it can see.
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        seen = variances > 1e-12 * variances.max()
        along = axes[:, seen].T @ (coefficients.ravel()[positions] / scale)
        statistic, freedom = float(np.sum(along**2 / variances[seen])), int(seen.sum())
        return WaldTest(statistic, freedom, float(special.chdtrc(freedom, statistic)))


CurveLoss = Callable[[LogClaims, CoefficientCurves], float]


class WorkingBasis:
    """A basis made orthonormal on a quadrature, so that bases of one span fit identically."""

    def __init__(self, basis: Basis, levels: Floats, weights: Floats) -> None:
        self.basis = basis
        given = basis.at(levels)
        self._triangle = np.linalg.qr(given * np.sqrt(weights)[:, None])[1]
        self._to_given = np.linalg.inv(self._triangle)
        self.values: Floats = given @ self._to_given
        self.size = len(basis.terms)

    def require_claims(self, claims: LogClaims) -> None:
        """Refuse a fit with as many coefficients as claims."""
        needed = claims.design.columns * self.size
        if claims.size <= needed:
            raise FitError(f"{claims.size} claimants are too few for {needed} coefficients")

    def parameters(self, claims: LogClaims, curves: CoefficientCurves) -> Floats:
        """Fitted curves in this basis, for centred claims."""
        coefficients = curves.coefficients.copy()
        coefficients[0, 0] -= claims.centre
        return np.asarray(coefficients @ self._triangle.T).ravel()

    def to_given(
        self, claims: LogClaims, parameters: Floats, row_covariances: Floats
    ) -> tuple[Floats, Floats]:
        """γ in the given basis, with the covariance within each of its rows."""
        coefficients = parameters @ self._to_given.T
        coefficients[0, 0] += claims.centre
        return coefficients, self._to_given @ row_covariances @ self._to_given.T

    def finish(self, claims: LogClaims, minimum: Minimum, scores: Floats) -> CurveFit:
        """Return to the given basis, with the covariance H⁻¹(Σssᵀ)H⁻¹ of per-claim scores s."""
        design, size = claims.design, self.size
        blocks = np.stack(
            [np.add.reduceat(scores * scores[:, [term]], claims.starts) for term in range(size)],
            axis=1,
        )
        working = inverse(minimum.hessian).reshape(design.columns, size, -1)
        bread = np.asarray(self._to_given @ working).reshape(design.columns * size, -1)
        covariance = bread @ design.kronecker_gram(blocks) @ bread.T
        coefficients = minimum.parameters.reshape(-1, size) @ self._to_given.T
        coefficients[0, 0] += claims.centre
        by_row = np.einsum("cjck->cjk", covariance.reshape(design.columns, size, -1, size))
        curves = CoefficientCurves(self.basis, coefficients, by_row.copy())
        mean_loss = minimum.loss / claims.size
        return CurveFit(curves, covariance, mean_loss, minimum.converged, minimum.iterations)
