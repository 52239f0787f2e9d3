"""Expectile regression (ER) at every level: the path of its coefficients."""

from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, batches, expit, logit
from pricing.estimators.design import Design
from pricing.estimators.log_claims import LogClaims

_LOWEST_LOG_ODDS, _HIGHEST_LOG_ODDS = -9.0, 12.0
_MIDPOINT_TOLERANCE = 4e-5
_REFINEMENTS = 20
_ITERATIONS = 200


@dataclass(frozen=True)
class ExpectilePath:
    """Exact fits at knots, joined linearly in the log odds of the level.

    `error` is the largest miss in a log severity that was found halfway between two knots,
    before that midpoint became a knot as well.
    """

    log_odds: Floats
    coefficients: Floats
    error: float

    def coefficients_at(self, levels: Floats) -> Floats:
        """β(τ), one row a level."""
        knot, fraction = self._locate(levels)
        left, right = self.coefficients[knot], self.coefficients[knot + 1]
        return np.asarray(left + fraction * (right - left))

    def log_severity(self, design: Design, levels: Floats) -> Floats:
        """Each class's expectile at that class's own level."""
        knot, fraction = self._locate(levels)
        columns, values = design.entries
        left, right = (self.coefficients[knot[:, None] + side, columns] for side in (0, 1))
        return np.asarray(np.sum(values * (left + fraction * (right - left)), axis=1))

    def _locate(self, levels: Floats) -> tuple[np.ndarray, Floats]:
        position = np.interp(logit(levels), self.log_odds, np.arange(len(self.log_odds)))
        knot = np.minimum(position.astype(np.intp), len(self.log_odds) - 2)
        return knot, (position - knot)[:, None]


def fit_expectile_path(claims: LogClaims) -> ExpectilePath:
    """Halve every interval until interpolation predicts the fit at its midpoint."""
    design = claims.design
    knots = np.linspace(_LOWEST_LOG_ODDS, _HIGHEST_LOG_ODDS, 22)
    coefficients = _solve(claims, expit(knots), np.zeros((len(knots), design.columns)))
    unsettled, error = np.arange(len(knots) - 1), 0.0
    for _ in range(_REFINEMENTS):
        middles = (knots[unsettled] + knots[unsettled + 1]) / 2
        guess = (coefficients[unsettled] + coefficients[unsettled + 1]) / 2
        exact = _solve(claims, expit(middles), guess)
        miss = np.concatenate(
            [
                np.abs(design.times((exact - guess)[batch].T)).max(axis=0)
                for batch in batches(len(middles), design.classes)
            ]
        )
        rough = miss > _MIDPOINT_TOLERANCE
        error = max(error, float(miss[~rough].max(initial=0)))
        knots = np.insert(knots, unsettled + 1, middles)
        coefficients = np.insert(coefficients, unsettled + 1, exact, axis=0)
        left_halves = (unsettled + np.arange(len(unsettled)))[rough]
        unsettled = np.sort(np.concatenate([left_halves, left_halves + 1]))
        if not len(unsettled):
            coefficients[:, 0] += claims.centre
            return ExpectilePath(knots, coefficients, error)
    raise FitError("the expectile path did not reach its accuracy")


def _solve(claims: LogClaims, levels: Floats, start: Floats) -> Floats:
    design = claims.design
    return np.vstack(
        [
            _newton(claims, levels[batch], start[batch].copy())
            for batch in batches(len(levels), max(4 * design.classes, design.columns**2))
        ]
    )


def _newton(claims: LogClaims, levels: Floats, coefficients: Floats) -> Floats:
    """Newton's method at many levels at once. The loss is piecewise quadratic, so a full step
    that moves no claim to the other side of the fit has landed on the minimum."""
    design, scales = claims.design, claims.design.column_scales
    active = np.arange(len(levels))
    weight, residual, squares = claims.expectile_sums(design.times(coefficients.T), levels)
    loss, size = squares.sum(axis=0), np.ones(len(levels))
    for _ in range(_ITERATIONS):
        grams = design.gram(weight) / np.outer(scales, scales)
        pull = design.column_sums(residual).T / scales
        step = np.linalg.solve(grams, pull[:, :, None])[:, :, 0] / scales
        trial = coefficients[active] + size[:, None] * step
        sums = claims.expectile_sums(design.times(trial.T), levels[active])
        trial_loss = sums[2].sum(axis=0)
        landed = (size == 1) & np.all(sums[0] == weight, axis=0)
        done = landed | (np.abs(step * scales).max(axis=1) < 1e-9)
        better = done | (trial_loss <= loss + 1e-12 * claims.size)
        coefficients[active[better]] = trial[better]
        if done.all():
            return coefficients
        weight = np.where(better, sums[0], weight)[:, ~done]
        residual = np.where(better, sums[1], residual)[:, ~done]
        loss = np.where(better, trial_loss, loss)[~done]
        size, active = np.where(better, 1.0, size / 2)[~done], active[~done]
    raise FitError(f"expectile regression did not converge at level {levels[active[0]]:.6g}")
