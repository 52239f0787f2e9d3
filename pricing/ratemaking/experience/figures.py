"""What was observed in each risk class."""

from dataclasses import dataclass

from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import EXAMPLE_ROWS, Notice
from pricing.portfolio.classes import RiskClasses
from pricing.spec.sections import TotalSpec


@dataclass(frozen=True)
class ClassFigures:
    """One entry a class. `example_rows` is the source row of one of its policies."""

    classes: RiskClasses
    policies: Floats
    exposure: Floats
    claimants: Floats
    claim_total: Floats
    example_rows: Ints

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
            sorted(self.example_rows[concerned].tolist())[:EXAMPLE_ROWS],
        )
