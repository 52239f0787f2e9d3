"""Groups of policies as the frequency model sees them."""

import numpy as np

from pricing.estimators.regression.frequency import ClaimRecord
from pricing.estimators.regression.tweedie import TweedieAmounts, TweedieRecord
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups


def claim_record(
    experience: Experience, groups: PolicyGroups, classes: int | None = None
) -> ClaimRecord:
    """`classes` is how many there are, if the groups number them afresh."""
    if experience.is_tweedie:
        return TweedieRecord(tweedie_amounts(experience, groups, classes), experience.variance)
    claims = (groups.amount > 0).astype(np.float64) if groups.claims is None else groups.claims
    size = classes or experience.classes.size
    return ClaimRecord(
        size, groups.class_index, groups.exposure, claims, experience.link, groups.count
    )


def tweedie_amounts(
    experience: Experience, groups: PolicyGroups, classes: int | None = None
) -> TweedieAmounts:
    """The groups' amounts as a Tweedie model sees them, which is after any cap."""
    amounts, size = groups.capped(experience.spec.data.cap), classes or experience.classes.size
    return TweedieAmounts.of(size, groups.class_index, groups.exposure, amounts, groups.count)
