"""A class's severity as a function of its severity level, whichever model gives it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pricing.estimators.arrays import Flags, Floats, batches, expit
from pricing.estimators.curves.coefficients import CoefficientCurves
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.level_design import LevelDesign

HIGHEST_LEVEL = 1 - 1e-12

_COVERAGE_LEVELS = expit(np.linspace(-9, 12, 2101))


class Curve(Protocol):
    """A quantile or expectile model of the log claim."""

    def log_severity(self, design: Design, levels: Floats) -> Floats:
        """Each class's value at that class's own level."""

    def coefficients_at(self, levels: Floats) -> Floats:
        """β(τ), one row a level."""


@dataclass(frozen=True)
class Coverage:
    """The share of all claims that lies under the fitted expectiles at each level."""

    shares: Floats
    levels: Floats

    @classmethod
    def of(cls, claims: LogClaims, coefficients_at: Callable[[Floats], Floats]) -> "Coverage":
        """Count on a fine grid. Joining its points keeps the balance equation continuous."""
        coefficients = coefficients_at(_COVERAGE_LEVELS)
        under = np.empty(len(_COVERAGE_LEVELS))
        for batch in batches(len(under), claims.design.classes):
            fitted = claims.design.times(coefficients[batch].T) - claims.centre
            under[batch] = np.sum(claims.split_points(fitted) - claims.starts[:, None], axis=0)
        shares, first = np.unique(np.maximum.accumulate(under) / claims.size, return_index=True)
        levels = _COVERAGE_LEVELS[first]
        if shares[-1] < 1:
            shares, levels = np.append(shares, 1.0), np.append(levels, _COVERAGE_LEVELS[-1])
        return cls(shares, levels)


@dataclass(frozen=True)
class SeverityCurve:
    """A curve with the way from a severity level θ̃ to the curve's own level τ.

    Below `lowest_level`, 1 / (claimants + 1), the claims say nothing, so θ̃ is held there.
    With a `location`, the curve has only an intercept, and each class shifts it by xβ. With a
    `shared_probability`, every class reads it at the θ̃ of a class with that claim probability.
    """

    curve: Curve
    lowest_level: float
    expectile: bool = False
    coverage: Coverage | None = None
    location: Floats | None = None
    shared_probability: float | None = None

    def held(self, severity_levels: Floats) -> Floats:
        """The levels, within what the model can fit."""
        return np.clip(severity_levels, self.lowest_level, HIGHEST_LEVEL)

    def curve_levels(self, severity_levels: Floats) -> Floats:
        """τ(θ̃)."""
        levels = self.held(severity_levels)
        if self.coverage is not None:
            return np.interp(levels, self.coverage.shares, self.coverage.levels)
        if self.expectile:
            return np.asarray(np.sqrt(levels) / (np.sqrt(levels) + np.sqrt(1 - levels)))
        return levels

    def severity(self, design: Design, severity_levels: Floats) -> Floats:
        """Each class's severity at that class's own level."""
        return self.reader(design)(severity_levels)

    def reader(self, design: Design) -> Callable[[Floats], Floats]:
        """`severity` for one design, with what does not depend on the levels done once."""
        curve, location = self.curve, self.location
        if location is not None:
            shift = design.times(location)

            def read(levels: Floats) -> Floats:
                return np.asarray(shift + curve.coefficients_at(levels)[:, 0])
        elif isinstance(curve, CoefficientCurves):
            by_class = design.times(curve.coefficients)

            def read(levels: Floats) -> Floats:
                return np.asarray(np.einsum("cj,cj->c", by_class, curve.basis.at(levels)))
        else:

            def read(levels: Floats) -> Floats:
                return curve.log_severity(design, levels)

        return lambda levels: np.exp(np.minimum(read(self._levels_to_read(levels)), 600))

    def _levels_to_read(self, severity_levels: Floats) -> Floats:
        """A basis is evaluated just once where all the classes share a level."""
        shared = isinstance(self.curve, CoefficientCurves) and self.shared_probability is not None
        shared = shared and len(severity_levels) > 1 and not np.ptp(severity_levels)
        return self.curve_levels(severity_levels[:1] if shared else severity_levels)

    def falls_at(self, design: Design, severity_levels: Floats) -> Flags:
        """Whether each class's curve decreases at its level. Only one on a basis can."""
        if not isinstance(self.curve, CoefficientCurves):
            return np.zeros(design.classes, dtype=bool)
        own = design if self.location is None else LevelDesign(design.classes, 1, [], {})
        return self.curve.falls_at(own, self._levels_to_read(severity_levels))
