"""Simulated claim counts, which vary as much as the rows' own did."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks

# Poisson counts are kept unless the rows are further from them than both of these.
_LEAST_DISPERSION, _STANDARD_ERRORS = 1.1, 3.0


@dataclass(frozen=True)
class ClaimCounts:
    """A count's variance is `dispersion` times its mean: Poisson at 1, else negative binomial."""

    dispersion: float

    @classmethod
    def of(cls, experience: Experience, risks: Risks) -> "ClaimCounts":
        """From what the frequency model leaves unexplained, at each year's own level."""
        groups, rate, year = experience.groups, risks.claim_frequency, experience.year
        if rate is None or groups.claims is None:
            return cls(1.0)
        rows, expected = groups.count * (groups.exposure > 0), rate[groups.class_index]
        expected *= groups.exposure
        seen, due = (sum_by(year, rows * x, experience.years) for x in (groups.claims, expected))
        expected *= (seen / np.maximum(due, 1e-300))[year]
        fitted = risks.models["frequency"].summary["parameters"]
        left = max(rows.sum() - fitted, 1) / rows.sum()
        claims = float(rows @ expected)
        dispersion = float(rows @ (groups.claims - expected) ** 2) / claims / left
        error = np.sqrt(claims + 2 * rows @ expected**2) / claims / left
        return cls(
            dispersion if dispersion > max(_LEAST_DISPERSION, 1 + _STANDARD_ERRORS * error) else 1.0
        )

    def draw(self, random: np.random.Generator, expected: Floats) -> Ints:
        """One count for each mean. A sum of such counts has the same dispersion."""
        if (extra := self.dispersion - 1) > 0:
            expected = random.gamma(expected / extra, extra)
        return random.poisson(expected)
