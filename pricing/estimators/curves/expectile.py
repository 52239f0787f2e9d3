"""Expectile regression (ER) at every level: the path of its coefficients."""

from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, batches, expit, logit
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design

_LOWEST_LOG_ODDS, _HIGHEST_LOG_ODDS = -9.0, 12.0
_TOLERANCE = 9e-5
_NUDGE = 1e-5
_REFINEMENTS = 30
_ITERATIONS = 200


@dataclass(frozen=True)
class ExpectilePath:
    """Exact fits at knots, joined linearly in the log odds of the level.

    `error` is the miss in a log severity that the knots were placed to stay within.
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
    """Halve every interval until the path cannot stray from its chord.

    A look at the midpoint would not do, because the slope is a sawtooth: it jumps at every claim
    that the fit passes, and between them changes by at most its own size for each unit of log
    odds. So the miss follows from the slopes at both ends, and from that most that it can bend.
    """
    design = claims.design
    knots = np.linspace(_LOWEST_LOG_ODDS, _HIGHEST_LOG_ODDS, 22)
    values, middle = np.zeros((len(knots), design.columns)), int(np.abs(knots).argmin())
    # From a cold start an extreme level can take hundreds of steps, so work outward.
    for knot in (*range(middle, len(knots)), *range(middle - 1, -1, -1)):
        values[knot] = _solve(claims, expit(knots[[knot]]), values[[knot - np.sign(knot - middle)]])
    values, slopes = _with_slopes(claims, knots, values)
    unsettled = np.arange(len(knots) - 1)
    for _ in range(_REFINEMENTS):
        widths = (knots[unsettled + 1] - knots[unsettled])[:, None]
        rises = values[unsettled + 1] - values[unsettled]
        gaps = [_largest(design, widths * slopes[unsettled + end] - rises) for end in (0, 1)]
        bend = widths[:, 0] * _largest(design, rises)
        rough = (gaps[0] + gaps[1]) / 4 + bend / 8 > _TOLERANCE
        if not rough.any():
            values[:, 0] += claims.centre
            return ExpectilePath(knots, values, _TOLERANCE)
        left = unsettled[rough]
        middles = knots[left] + widths[rough, 0] / 2
        new_values, new_slopes = _with_slopes(claims, middles, values[left] + rises[rough] / 2)
        knots = np.insert(knots, left + 1, middles)
        values = np.insert(values, left + 1, new_values, axis=0)
        slopes = np.insert(slopes, left + 1, new_slopes, axis=0)
        unsettled = np.repeat(left + np.arange(len(left)), 2) + np.tile([0, 1], len(left))
    raise FitError("the expectile path did not reach its accuracy")


def _with_slopes(claims: LogClaims, log_odds: Floats, start: Floats) -> tuple[Floats, Floats]:
    values = _solve(claims, expit(log_odds), start)
    return values, (_solve(claims, expit(log_odds + _NUDGE), values) - values) / _NUDGE


def _largest(design: Design, changes: Floats) -> Floats:
    """What each change of the coefficients does to the class that it moves most."""
    parts = batches(len(changes), design.classes)
    return np.concatenate([np.abs(design.times(changes[part].T)).max(axis=0) for part in parts])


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
