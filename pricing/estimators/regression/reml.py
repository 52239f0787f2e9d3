"""Choosing the strength of each penalty by REML, with Wood and Fasiolo's Fellner–Schall update."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.penalties import Penalty

_START, _WEAKEST, _STRONGEST = 100.0, 1e-3, 1e8
_LONGEST_STEP = np.log(30)
_MOST_HASTE = 6.0
_HASTY_UPDATES = 60
# The slope of twice the restricted log-likelihood in any log strength, at which to stop.
_FLAT = 0.02

# βᵀSβ cancels huge numbers where a strong penalty leaves a straight line alone.
PENALTY_NOISE = 1e-6


@dataclass(frozen=True)
class Solution:
    """The minimum of a penalised quadratic. `inverse` is (XᵀWX + S)⁻¹."""

    coefficients: Floats
    inverse: Floats
    freedom: Floats
    settled: bool
    strengths: Floats


class Reml:
    """The strengths of some penalties, one for each of their matrices, as they are being chosen."""

    def __init__(self, penalties: Sequence[Penalty], start: Floats | None = None) -> None:
        """`start` may cover only the first penalties."""
        self.penalties = penalties
        ends = np.cumsum([len(penalty.matrices) for penalty in penalties], dtype=np.intp)
        self._own = [
            slice(end - len(x.matrices), end) for end, x in zip(ends, penalties, strict=True)
        ]
        self.strengths = np.full(ends[-1] if penalties else 0, _START)
        if start is not None:
            self.strengths[: len(start)] = start
        self._last_step, self._haste = np.zeros(len(self.strengths)), np.ones(len(self.strengths))
        self._updates = 0

    def matrix(self, columns: int) -> Floats:
        """S, at the present strengths."""
        return self._added_to(np.zeros((columns, columns)))

    def solve(self, gram: Floats, right: Floats, dispersion: float, updates: int) -> Solution:
        """Minimise ½βᵀ(gram + S)β − βᵀright, after at most this many updates of the strengths.

        It is `settled` if they needed none.
        """
        for made in range(updates + 1):
            inverse = invert(self._added_to(gram.copy()))
            coefficients = inverse @ right
            if made == updates or not self._update(inverse, coefficients, dispersion):
                break
        freedom = np.einsum("ij,ij->i", inverse, gram)
        return Solution(coefficients, inverse, freedom, made == 0, self.strengths)

    def minimum(self, gram: Floats, right: Floats, dispersion: float, updates: int) -> Floats:
        """The coefficients of `solve` alone, which spares the last inverse."""
        from scipy.linalg import lapack

        for _ in range(updates):
            inverse = invert(self._added_to(gram.copy()))
            if not self._update(inverse, inverse @ right, dispersion):
                return inverse @ right
        factor = _cholesky(self._added_to(gram.copy()))
        return np.asarray(lapack.dpotrs(factor, right, lower=True)[0])

    def _added_to(self, matrix: Floats) -> Floats:
        for penalty, own in zip(self.penalties, self._own, strict=True):
            penalty.add_to(matrix[penalty.columns, penalty.columns], self.strengths[own])
        return matrix

    def _update(self, inverse: Floats, coefficients: Floats, dispersion: float) -> bool:
        """False if the strengths are already at their optimum."""
        room, used = np.empty((2, len(self.strengths)))
        for penalty, own in zip(self.penalties, self._own, strict=True):
            block, beta = inverse[penalty.columns, penalty.columns], coefficients[penalty.columns]
            traces, sizes = penalty.products(block, beta)
            room[own] = np.subtract(penalty.traces(self.strengths[own]), traces)
            used[own] = np.divide(sizes, dispersion * penalty.excess)
        room, used = (np.maximum(x * self.strengths, 1e-9) for x in (room, used))
        free = np.where(room > used, self.strengths < _STRONGEST, self.strengths > _WEAKEST)
        if not np.any(free & (np.abs(room - used) > _FLAT)):
            return False
        step = np.log(room / used)
        # Alone, the update creeps where a term is on its way out; a secant lengthens it there.
        kept = np.divide(step, self._last_step, np.zeros(len(step)), where=self._last_step != 0)
        secant = self._haste / np.clip(1 - kept, 0.5, None)
        self._updates += 1
        most = _MOST_HASTE if self._updates < _HASTY_UPDATES else 1.0
        self._haste, self._last_step = np.clip(secant, 1, most), step
        change = np.exp(np.clip(self._haste * step, -_LONGEST_STEP, _LONGEST_STEP))
        self.strengths = np.clip(self.strengths * change, _WEAKEST, _STRONGEST)
        return True


def invert(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, which is overwritten, by Cholesky's method."""
    from scipy.linalg import lapack

    lower = lapack.dpotri(_cholesky(matrix), lower=True, overwrite_c=True)[0]
    inverse: Floats = np.ascontiguousarray(lower.T + lower)
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse


def _cholesky(matrix: Floats) -> Floats:
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise FitError("the claims do not determine every coefficient")
    return np.asarray(factor)
