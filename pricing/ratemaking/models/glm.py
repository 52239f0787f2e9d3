"""The two parts of the GLM: claim probability and mean severity."""

import numpy as np

from pricing.estimators.frequency import fit_frequency
from pricing.estimators.severity import fit_severity
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, likelihood_summary


def frequency(experience: Experience) -> Fitted:
    """The probability of a claim."""
    groups, link = experience.groups, experience.link
    claimants = experience.claimed.astype(np.float64)
    fit = fit_frequency(
        experience.design, groups.class_index, groups.exposure, claimants, link, groups.count
    )
    return Fitted(fit.model, {"link": link} | likelihood_summary(experience.encoding, fit))


def severity(experience: Experience) -> Fitted:
    """The mean claim."""
    model = experience.spec.model
    fit = fit_severity(
        experience.design,
        experience.claim_classes,
        experience.claim_amounts,
        model.severity,
        model.dispersion,
    )
    described = {"family": model.severity, "dispersion": fit.model.dispersion}
    return Fitted(fit.model, described | likelihood_summary(experience.encoding, fit))
