"""The first part of the GLM: how often a policy claims."""

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.frequency import Frequency, fit_frequency
from pricing.notices import Notice, listed
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary


def _fit(experience: Experience, _: Models) -> Fitted[Frequency]:
    groups, link = experience.groups, experience.link
    notices: list[Notice] = []
    claims, policies = np.zeros(len(groups.count)), groups.count
    claims[experience.claimed] = experience.claim_counts
    if link == "cloglog" and not experience.first_release:
        policies = policies + _half_a_free_policy(experience, notices)
    fit = fit_frequency(
        experience.design, groups.class_index, groups.exposure, claims, link, policies
    )
    return Fitted(fit.model, likelihood_summary(experience.encoding, fit) | {"link": link}, notices)


def _half_a_free_policy(experience: Experience, notices: list[Notice]) -> Floats:
    """Spread over each level in which every policy claims, whose rate would else be infinite."""
    groups = experience.groups
    exposed, added = groups.count * (groups.exposure > 0), np.zeros(len(groups.count))
    for name, factor in experience.classes.factors.items():
        level, size = factor.codes[groups.class_index], len(factor.levels)
        policies = sum_by(level, exposed, size)
        certain = (policies > 0) & (sum_by(level, exposed * ~experience.claimed, size) == 0)
        certain &= policies >= experience.spec.model.min_claims
        if certain.any():
            added += exposed * (certain / np.maximum(2 * policies, 1))[level]
            message = (
                f"Every policy claimed where '{name}' is "
                f"{listed([factor.levels[at] for at in np.flatnonzero(certain)])}, so how often "
                "they claim is unknown. They are priced near what they cost; data.count would "
                "settle it."
            )
            notices.append(experience.figures.notice("all-claim", message, certain[factor.codes]))
    return added


FREQUENCY = Model("frequency", _fit)
