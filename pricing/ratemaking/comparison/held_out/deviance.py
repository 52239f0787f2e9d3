"""The GLM's deviance on policies that it was not fitted to."""

from typing import TypedDict

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.annual_claims import annualised


class Deviance(TypedDict):
    """`flat` is that of one rate for everyone. Less is better."""

    model: float
    flat: float


def deviances(tested: Experience, risks: Risks) -> dict[str, Deviance]:
    """Of the frequency, by its own likelihood, and of the severity, by the gamma's."""
    tested, risks = tested.in_typical_years(), risks.typical
    groups, counts = tested.groups, tested.claim_counts
    exposed, claims = groups.exposure > 0, np.zeros(len(groups.count))
    claims[tested.claimed] = counts
    years, claims, policies = groups.exposure[exposed], claims[exposed], groups.count[exposed]
    flat = years * claims.sum() / (policies @ years)
    if risks.claim_frequency is None or tested.is_tweedie:
        chances, mean = risks.claim_chance(groups.class_index[exposed], years), risks.mean_severity
        flat = flat if tested.link == "logit" else -np.expm1(-flat)
        frequency = [_binomial(claims, policies, each) for each in (chances, flat)]
        amounts = annualised(tested, risks.frequency, risks.design)
    else:
        expected = risks.claim_frequency[groups.class_index[exposed]] * years
        frequency = [
            2 * float(policies @ special.kl_div(claims, each)) for each in (expected, flat)
        ]
        amounts, mean = tested.claim_amounts, risks.mean_claim
    means = (mean[tested.claim_classes], amounts.sum() / max(counts.sum(), 1))
    ratios = [amounts / counts / mean for mean in means]
    severity = [2 * float(counts @ (ratio - 1 - np.log(ratio))) for ratio in ratios]
    return {
        "frequency": {"model": frequency[0], "flat": frequency[1]},
        "severity": {"model": severity[0], "flat": severity[1]},
    }


def _binomial(claimed: Floats, policies: Floats, chances: Floats) -> float:
    observed = np.where(claimed > 0, chances, 1 - chances)
    return -2 * float(policies @ np.log(np.clip(observed, 1e-12, 1)))
