"""What was observed in each risk class."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.notices import EXAMPLE_ROWS, Notice
from pricing.portfolio.classes import RiskClasses
from pricing.spec.sections import TotalSpec


class PortfolioSummary(TypedDict):
    """The `portfolio` of the JSON result."""

    policies: int
    claimants: int
    exposure: float
    claim_total: float
    classes: int


@dataclass(frozen=True)
class ClassFigures:
    """One entry a class. `example_rows` is the source row of one of its policies."""

    classes: RiskClasses
    policies: Floats
    exposure: Floats
    claimants: Floats
    claim_total: Floats
    example_rows: Ints

    def level_exposure(self, name: str) -> Floats:
        """By level of a factor."""
        if name not in self._level_exposures:
            factor = self.classes.factors[name]
            self._level_exposures[name] = sum_by(factor.codes, self.exposure, len(factor.levels))
        return self._level_exposures[name]

    @cached_property
    def _level_exposures(self) -> dict[str, Floats]:
        return {}

    def summary(self) -> PortfolioSummary:
        """The sums over all classes."""
        return {
            "policies": int(self.policies.sum()),
            "claimants": int(self.claimants.sum()),
            "exposure": float(self.exposure.sum()),
            "claim_total": float(self.claim_total.sum()),
            "classes": self.classes.size,
        }

    def weights(self, total: TotalSpec) -> Floats:
        """What each class's premium is multiplied by in the total."""
        return self.exposure if total.basis == "exposure" else self.policies

    def notice(self, code: str, message: str, concerned: Flags, count: int | None = None) -> Notice:
        """A warning about some classes, with their claim total. It counts them unless told."""
        return Notice(
            code,
            message,
            int(concerned.sum()) if count is None else count,
            float(self.claim_total[concerned].sum()),
            np.sort(self.example_rows[concerned])[:EXAMPLE_ROWS].tolist(),
        )
