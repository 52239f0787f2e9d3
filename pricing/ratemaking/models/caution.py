"""What keeps a penalised model from trusting thin data: floors, and the folds of the ladder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.regression import ladder
from pricing.estimators.regression.penalties import Penalty
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.experience.terms import Term
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.randomness import Stream


@dataclass(frozen=True)
class Caution:
    """Get one from `Caution.of`, which knows the rules of earlier releases."""

    # Whether the search for the strengths is made to settle, and reuses an XᵀWX that still holds.
    careful: ClassVar[bool] = True

    experience: Experience

    @classmethod
    def of(cls, experience: Experience) -> "Caution":
        """The caution of the release that made the run."""
        return experience.rule(cls)(experience)

    def penalties(self, terms: Iterable[Term]) -> list[Penalty]:
        """Those of these terms, in their order."""
        return [penalty for term in terms for penalty in term.penalties()]

    def floored(self, penalties: Sequence[Penalty], claims: Floats) -> list[Penalty]:
        """`claims` is by design column."""
        return [penalty.floored(claims[penalty.columns]) for penalty in penalties]

    def folds(self) -> Folds | None:
        """None where there is no ladder.

        A rating cell may be all that there is of a level, so nothing could predict it held out.
        """
        experience = self.experience
        if not experience.spec.model.penalised or experience.cells:
            return None
        if len(experience.claim_classes) < ladder.FOLDS:
            return None
        seed = experience.spec.total.seed
        return Folds.for_fitting(self.dealt, ladder.FOLDS, seed, Stream.LADDER_FOLDS)

    def claimant_folds(self) -> Ints | None:
        """The fold of each claimant."""
        if (folds := self.folds()) is None:
            return None
        dealt = self.dealt
        found = folds.of_claimants(claimants := np.flatnonzero(dealt.amount > 0))
        if dealt is self.experience.groups or dealt.policy is None:
            return found
        return found[np.argsort(dealt.policy[claimants])]

    @cached_property
    def dealt(self) -> PolicyGroups:
        """Rows are dealt in the groups' order. What they pay now must not change their risk."""
        groups = self.experience.groups
        # Years are restated after the grouping, so theirs is done again with or without premiums.
        as_grouped = groups.current_premium is None and self.experience.years == 1
        return groups if as_grouped or groups.customers is not None else groups.without_premiums()


def ladder_summary(weights: Floats | None) -> ModelSummary:
    """What people read of the rungs."""
    if weights is None:
        return {}
    cautions = [*ladder.CAUTIONS, None]
    rungs = zip(cautions, weights.tolist(), strict=True)
    return {"ladder": [{"caution": caution, "weight": weight} for caution, weight in rungs]}


def ladder_weights(summary: ModelSummary) -> Floats | None:
    """The weights again, for a model that follows another's."""
    return np.array([x["weight"] for x in summary["ladder"]]) if "ladder" in summary else None
