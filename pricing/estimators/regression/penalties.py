"""Quadratic penalties on the levels of a term."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints

_NEIGHBOURS = 6
_PIN = 1e6
_ENOUGH_CLAIMS = 10.0
_SHARED = 0.01


@dataclass(frozen=True, eq=False)
class Penalty:
    """βᵀ(λ₁·first + λ₂·second)β on consecutive columns, from `start`. `second` is optional.

    `first` is positive definite, unless the penalty is `pinned`: it then ignores a constant,
    and the sum of the coefficients is held at 0 instead. `ratios` are the eigenvalues of
    `second` relative to `first`, one for each direction that is penalised. `floor` is a further
    matrix, whose strength is not for the claims to choose. `excess` is how many times more the
    claims vary between these levels than the likelihood's dispersion says.
    """

    start: int
    matrices: tuple[Floats, ...]
    ratios: Floats
    pinned: bool = False
    floor: Floats | None = None
    excess: float = 1.0

    @cached_property
    def columns(self) -> slice:
        """Where its coefficients are."""
        return slice(self.start, self.start + len(self.matrices[0]))

    def add_to(self, block: Floats, strengths: Floats) -> None:
        """Add the whole penalty to its block of a matrix."""
        for strength, (entries, values) in zip(strengths, self._entries, strict=True):
            block[entries] += strength * values
        if self.pinned:
            block += _PIN / len(block)
        if self.floor is not None:
            block += self.floor

    def products(self, block: Floats, beta: Floats) -> tuple[list[float], list[float]]:
        """tr(block·Sⱼ) and βᵀSⱼβ for each matrix."""
        return (
            [float(block[entries] @ values) for entries, values in self._entries],
            [float(beta @ matrix @ beta) for matrix in self.matrices],
        )

    @cached_property
    def _entries(self) -> list[tuple[tuple[Ints, ...], Floats]]:
        """Where each matrix is not 0, which is in few places, and its values there."""
        return [(np.nonzero(matrix), matrix[matrix != 0]) for matrix in self.matrices]

    def floored(self, claims: Floats) -> "Penalty":
        """With a floor under the strength of each level that has few `claims`.

        Neither REML nor held-out rows can tell whether a level's one claim is typical. So a level
        is made up to ten claims, with ones like its neighbours' or else like the whole term's.
        """
        added = np.maximum(_ENOUGH_CLAIMS - claims, 0) * (claims > 0)
        if not added.any():
            return self
        if self.pinned:
            steps = np.diff(np.eye(len(claims)), axis=0)
            return replace(self, floor=steps.T * np.maximum(added[1:], added[:-1]) @ steps)
        shares = claims / max(claims.sum(), 1e-300) * (len(claims) > 1)
        # Σ added · (β − the mean of β over the claims)²
        cross = np.outer(added - added.sum() * shares / 2, shares)
        return replace(self, floor=np.diag(added) - cross - cross.T)

    def traces(self, strengths: Floats) -> list[float]:
        """tr(S⁻¹Sⱼ) for each matrix."""
        if len(self.matrices) == 1:
            return [len(self.ratios) / float(strengths[0])]
        inverses = 1 / (strengths[0] + strengths[1] * self.ratios)
        return [float(inverses.sum()), float(self.ratios @ inverses)]


def shrinkage(start: int, levels: int) -> Penalty:
    """Bühlmann's credibility: each level is drawn toward the mean."""
    return Penalty(start, (np.eye(levels),), np.zeros(levels))


def differences(start: int, levels: int) -> Penalty:
    """Squared first and second differences between levels that are in order."""
    if levels < 2:
        return shrinkage(start, levels)
    first, second = (np.diff(np.eye(levels), order, axis=0) for order in (1, 2))
    # Second differences are first differences of the first ones, whose spectrum is known.
    ratios = 2 - 2 * np.cos(np.pi * np.arange(levels - 1) / (levels - 1))
    matrices = (first.T @ first, second.T @ second)
    return Penalty(start, matrices if levels > 2 else matrices[:1], ratios, pinned=True)


def likeness(levels: int, in_order: int) -> Floats:
    """How alike an interaction is taken to be across one factor's levels, as a covariance.

    The first `in_order` levels are the more alike the nearer they are, and others stand apart.
    What all levels share is the other factor's own effect, so little of that is left in.
    """
    covariance, places = np.eye(levels), np.linspace(0, 1, in_order)
    covariance[:in_order, :in_order] = np.exp(-np.abs(places[:, None] - places))
    centring = np.eye(levels) - 1 / levels
    return np.asarray(centring @ covariance @ centring + _SHARED / levels)


def surface(start: int, rows: Floats, columns: Floats) -> Penalty:
    """On a flattened table, given the `likeness` of its rows and of its columns."""
    matrix = np.kron(np.linalg.inv(rows), np.linalg.inv(columns))
    return Penalty(start, (matrix,), np.zeros(len(matrix)))


def neighbourhood(start: int, places: Floats) -> Penalty:
    """Each place is drawn toward the mean and toward its nearest. A row of NaN has no neighbour."""
    laplacian, ratios = _laplacian(np.ascontiguousarray(places, np.float64).tobytes())
    if not laplacian.any():
        return shrinkage(start, len(places))
    return Penalty(start, (np.eye(len(places)), laplacian), ratios)


@lru_cache(maxsize=2)
def _laplacian(coordinates: bytes) -> tuple[Floats, Floats]:
    """Kept, because every model of every fold asks for the same graph."""
    places = np.frombuffer(coordinates).reshape(-1, 2)
    known = np.flatnonzero(~np.isnan(places).any(axis=1))
    linked = np.zeros((len(places), len(places)))
    if len(known) > 1:
        linked[known[:, None], known[_nearest(places[known])]] = 1
    linked = np.maximum(linked, linked.T)
    laplacian = np.diag(linked.sum(axis=1)) - linked
    return laplacian, np.maximum(np.linalg.eigvalsh(laplacian), 0)


def _nearest(places: Floats) -> Ints:
    east, north = places.T
    if np.abs(north).max() <= 90 and np.abs(east).max() <= 360:
        # A degree of longitude is shorter than one of latitude.
        east = east * np.cos(np.radians(np.median(north)))
    distances = np.hypot(east[:, None] - east, north[:, None] - north)
    np.fill_diagonal(distances, np.inf)
    return np.argsort(distances, axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(places) - 1)]


def among(penalties: Sequence[Penalty], kept: Flags) -> list[Penalty]:
    """The penalties of a design from which whole terms were taken out."""
    moved = np.cumsum(kept) - 1
    return [replace(x, start=int(moved[x.start])) for x in penalties if kept[x.start]]
