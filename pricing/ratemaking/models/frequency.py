"""The first part of the GLM: how often a policy claims."""

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.frequency import Frequency, fit_frequency
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary


def _fit(experience: Experience, _: Models) -> Fitted[Frequency]:
    groups, link = experience.groups, experience.link
    claims, policies = np.zeros(len(groups.count)), groups.count
    claims[experience.claimed] = experience.claim_counts
    if link == "cloglog" and not experience.first_release:
        policies = policies + _half_a_free_policy(experience)
    fit = fit_frequency(
        experience.design, groups.class_index, groups.exposure, claims, link, policies
    )
    return Fitted(fit.model, likelihood_summary(experience.encoding, fit) | {"link": link})


def _half_a_free_policy(experience: Experience) -> Floats:
    """Spread over each level in which every policy claims, whose rate would else be infinite."""
    groups = experience.groups
    exposed, added = groups.count * (groups.exposure > 0), np.zeros(len(groups.count))
    for factor in experience.classes.factors.values():
        level, size = factor.codes[groups.class_index], len(factor.levels)
        certain = sum_by(level, exposed * ~experience.claimed, size) == 0
        if certain.any():
            policies = np.maximum(sum_by(level, exposed, size), 1)
            added += exposed * (certain / (2 * policies))[level]
    return added


FREQUENCY = Model("frequency", _fit)
