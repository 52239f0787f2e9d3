"""The parametric simplex method that follows the quantile regression from level 0 to 1.

A solution passes through as many claims as it has coefficients: the vertex. Give each claim
under the fit a dual value equal to its weight w, and each claim above it 0. The solution is
optimal at τ while the vertex's duals, which solve Xᵀ·dual = τXᵀw, stay within [0, w]. They are
linear in τ. When one reaches a bound its claim leaves the vertex, and the fit turns about the
others until it meets the claim that enters.

Only claims near the fit can enter soon. So the walk goes on in a small window of claims, chosen
from a larger one, and so on. Every stretch is then checked against the claims left out, and cut
back to the last pivot that none of them would have changed. A pivot costs O(log n), not O(n).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, batches
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.newton import inverse

# Tied claims would make the simplex cycle. They are moved apart by this much to choose the
# pivots, and the coefficients are then computed from the true values.
_JITTER = 1e-7
_NEGLIGIBLE = 1e-9
_SMALLEST_WINDOW = 600
_NARROWING = 12
_STRIDE = 6
_DENSE_COLUMNS = 64


def walk_levels(claims: LogClaims) -> Iterator[tuple[Floats, Floats]]:
    """Yield stretches of the path: levels, and the centred coefficients that hold from each."""
    simplex = _Simplex(claims)
    everything = np.arange(simplex.points)
    yield np.zeros(1), simplex.solution()[None, :, 1] / simplex.scales
    pivots = 0
    while not simplex.finished:
        stretch = simplex.advance(everything, max(2000, simplex.points // 40))
        pivots += len(stretch.levels)
        stuck = not stretch.levels and not simplex.finished
        if stuck or pivots > 200 * (simplex.points + len(simplex.vertex)):
            raise FitError(f"quantile regression did not converge past level {simplex.level:.6g}")
        if stretch.levels:
            coefficients = np.array(stretch.solutions)[:, :, 1] / simplex.scales
            yield np.array(stretch.levels), coefficients


@dataclass
class _Stretch:
    """Consecutive pivots. A solution has two columns: for the jittered and the true values."""

    levels: list[float] = field(default_factory=list)
    solutions: list[Floats] = field(default_factory=list)
    exchanges: list[tuple[int, int, float]] = field(default_factory=list)

    def extend(self, other: "_Stretch") -> None:
        self.levels += other.levels
        self.solutions += other.solutions
        self.exchanges += other.exchanges


class _Simplex:
    def __init__(self, claims: LogClaims) -> None:
        distinct = np.flatnonzero(
            np.append(True, (np.diff(claims.class_index) > 0) | (np.diff(claims.values) > 0))
        )
        columns = claims.design.columns
        self.points = len(distinct)
        self.scales = claims.design.column_scales
        scaled = claims.design.matrix.multiply(1 / self.scales)
        self.design, self.class_index = Design(scaled), claims.class_index[distinct]
        values = claims.values[distinct]
        jittered = values + _JITTER * np.random.default_rng(0).random(self.points)
        # The walk starts under every claim, pinned there by one weightless stand-in a column.
        pins = np.zeros((columns, 2))
        pins[0] = values.min() - 1
        self.values = np.vstack([np.column_stack([jittered, values]), pins])
        self.weights = np.append(np.diff(distinct, append=claims.size), np.zeros(columns))
        self.vertex = self.points + np.arange(columns)
        # The sign of each residual; 0 in the vertex.
        self.side = np.append(np.ones(self.points), np.zeros(columns))
        self.level, self.finished = 0.0, False
        counts = claims.counts.astype(np.float64)
        self.total = self.design.column_sums(counts)
        self.sum_below = np.zeros(columns)
        precision = inverse(self.design.gram(counts))
        where, entries = self.design.entries
        self.leverage = sum(
            entries[:, slot] * np.sum(precision[where[:, [slot]], where] * entries, axis=1)
            for slot in range(where.shape[1])
        )
        self.smallest_window = max(_SMALLEST_WINDOW, 12 * columns)
        self.inverse: np.ndarray = np.eye(columns)

    def solution(self) -> Floats:
        return np.asarray(self.inverse @ self.values[self.vertex])

    def advance(self, points: Ints, budget: int) -> _Stretch:
        """Make about `budget` pivots among `points`; fewer if one needs a claim outside them."""
        if len(points) <= 2 * self.smallest_window:
            return self._pivot(points, budget)
        size = max(self.smallest_window, len(points) // _NARROWING)
        classes, class_of = np.unique(self.class_index[points], return_inverse=True)
        design, values = self.design.take(classes), self.values[points, 0]
        # How far a class's fit may move in a stretch: drift, noise and the gap to the next claim.
        drift, leverage = size / _STRIDE / self.points, np.asarray(self.leverage)[classes]
        reach = (drift + np.sqrt(drift * leverage) + 2 * leverage)[class_of]
        stretch = _Stretch()
        while len(stretch.levels) < budget and not self.finished:
            start = self.solution()[:, 0]
            side = self.side[points]
            distance = np.maximum(side * (values - design.times(start)[class_of]), 0)
            distance[side == 0] = -1
            near = np.argpartition(distance / reach, size)[:size]
            inner = self.advance(np.sort(points[near]), size // _STRIDE)
            distance[near] = np.inf
            valid = _valid_pivots(inner, start, design, class_of, side, distance)
            self._cut_back(inner, valid)
            if not inner.levels and not self.finished:
                inner = self._pivot(points, 1)
                if not inner.levels:
                    break
            stretch.extend(inner)
        return stretch

    def _cut_back(self, stretch: _Stretch, keep: int) -> None:
        if keep == len(stretch.levels):
            return
        self.level, self.finished = stretch.levels[keep], False
        for slot, left, entering_side in reversed(stretch.exchanges[keep:]):
            entered = self.vertex[slot]
            self.side[entered], self.vertex[slot] = entering_side, left
            if entering_side < 0:
                self.sum_below += self.weights[entered] * self._rows(np.array([entered]))[0]
            if self.side[left] < 0:
                self.sum_below -= self.weights[left] * self._rows(np.array([left]))[0]
            self.side[left] = 0
        del stretch.levels[keep:], stretch.solutions[keep:], stretch.exchanges[keep:]
        self.inverse = np.linalg.inv(self._rows(self.vertex))

    def _rows(self, points: Ints) -> Floats:
        """Dense design rows; a stand-in's row is its column's unit vector."""
        rows = np.zeros((len(points), len(self.vertex)))
        real = np.flatnonzero(points < self.points)
        (where, entries), classes = self.design.entries, self.class_index[points[real]]
        np.add.at(rows, (real[:, None], where[classes]), entries[classes])
        pinned = np.flatnonzero(points >= self.points)
        rows[pinned, points[pinned] - self.points] = 1
        return rows

    def _pivot(self, points: Ints, budget: int) -> _Stretch:
        """The inner loop, where most of a run's time goes: few array operations, none large."""
        vertex, side, weights, values = self.vertex, self.side, self.weights, self.values
        vertex_rows = self._rows(vertex)
        inverted = np.linalg.inv(vertex_rows)
        dense = len(vertex) <= _DENSE_COLUMNS
        window = (
            np.asfortranarray(self._rows(points))
            if dense
            else self.design.matrix[self.class_index[points]]
        )
        vertex_values, upper = values[vertex], weights[vertex]
        signs = side[points]
        residual = values[points, 0] - window @ (inverted @ vertex_values[:, 0])
        residual = np.where(signs == 0, np.inf, signs * np.maximum(signs * residual, 1e-18))
        positions = np.searchsorted(points, vertex).tolist()
        sums = np.stack([self.total, self.sum_below])
        sum_below, stretch = sums[1], _Stretch()
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(budget):
                rate, offset = sums.dot(inverted)
                limit = (offset + upper * (rate > 0)) / rate
                limit[np.abs(rate) < _NEGLIGIBLE] = np.inf
                slot = int(limit.argmin())
                level = max(float(limit[slot]), self.level)
                if level > 1 - 1e-10:
                    self.finished = True
                    break
                rising = rate[slot] > 0
                column = inverted[:, slot].copy()
                move = window.dot(column)
                speed = move / residual
                position = int(speed.argmax() if rising else speed.argmin())
                pivot, pace = float(move[position]), float(speed[position])
                if abs(pivot) < _NEGLIGIBLE or (pace > 0) != rising or pace == 0:
                    break
                entering, leaving = int(points[position]), int(vertex[slot])
                row = window[position] if dense else self._rows(points[[position]])[0]
                residual -= move / pace
                residual[position] = np.inf
                if leaving < self.points:
                    residual[positions[slot]] = -1 / pace
                if rising:
                    sum_below += upper[slot] * vertex_rows[slot]
                weight, entering_side = weights[entering], float(side[entering])
                if entering_side < 0:
                    sum_below -= weight * row
                side[leaving], side[entering] = (-1 if rising else 1), 0
                vertex[slot], positions[slot], upper[slot] = entering, position, weight
                vertex_rows[slot], vertex_values[slot] = row, values[entering]
                change = row.dot(inverted)
                change[slot] -= 1
                inverted -= (column / pivot)[:, None] * change
                self.level = level
                stretch.levels.append(level)
                stretch.solutions.append(inverted.dot(vertex_values))
                stretch.exchanges.append((slot, leaving, entering_side))
        self.inverse, self.sum_below = inverted, sum_below
        return stretch


def _valid_pivots(
    stretch: _Stretch, start: Floats, design: Design, class_of: Ints, side: Floats, distance: Floats
) -> int:
    """How many pivots come before the fit first passes a claim outside the window."""
    if not stretch.levels:
        return 0
    moves = np.array(stretch.solutions)[:, :, 0] - start
    middle = design.times((moves.max(axis=0) + moves.min(axis=0)) / 2)
    spread = abs(design.matrix) @ (np.ptp(moves, axis=0) / 2)
    suspects = np.flatnonzero(side * middle[class_of] + spread[class_of] > distance)
    valid = len(moves)
    for batch in batches(len(suspects), len(moves)):
        checked = suspects[batch]
        approach = side[checked, None] * design.take(class_of[checked]).times(moves.T)
        passed = np.flatnonzero(np.any(approach > distance[checked, None] + 1e-13, axis=0))
        valid = min([valid, *passed[:1].tolist()])
    return valid
