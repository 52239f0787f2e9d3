"""From a risk premium to the premium that is sold."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.spec.tariff import CommercialSpec

# A half is rounded up even where binary arithmetic leaves it a hair short. The exported formulas
# add the same.
HALF = 0.500001


@dataclass(frozen=True)
class GrossFormula:
    """The commercial terms, with the `scale` that multiplies every risk premium."""

    terms: CommercialSpec
    scale: float = 1.0

    def steps(self, premiums: Floats, current: Floats | None) -> dict[str, Floats]:
        """Each step in turn. `current` is NaN for new business."""
        terms, scale = self.terms, self.scale
        steps = {"scaled_premium": scale * premiums}
        steps["with_fee"] = steps["scaled_premium"] + terms.fee
        steps["with_costs"] = steps["with_fee"] / terms.retained
        held = steps["after_minimum"] = np.maximum(steps["with_costs"], terms.minimum)
        if current is not None and terms.max_fall is not None:
            held = np.where(held < (least := current * (1 - terms.max_fall)), least, held)
        if current is not None and terms.max_rise is not None:
            held = np.where(held > (most := current * (1 + terms.max_rise)), most, held)
        steps["after_caps"] = held
        # Nothing is sold for nothing, however coarse the rounding.
        multiples = np.maximum(np.floor(held / terms.round + HALF), 1)
        return steps | {"gross_premium": np.round(multiples * terms.round, 8)}
