"""The two parts of the GLM: claim probability and mean severity."""

import numpy as np

from pricing.estimators.frequency import Frequency, fit_frequency
from pricing.estimators.severity import Severity, fit_severity
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary
from pricing.ratemaking.models.summaries import ModelSummary


def _frequency(experience: Experience, _: Models) -> Fitted[Frequency]:
    """The probability of a claim."""
    groups, link = experience.groups, experience.link
    claimants = experience.claimed.astype(np.float64)
    fit = fit_frequency(
        experience.design, groups.class_index, groups.exposure, claimants, link, groups.count
    )
    return Fitted(fit.model, likelihood_summary(experience.encoding, fit) | {"link": link})


def _severity(experience: Experience, _: Models) -> Fitted[Severity]:
    """The mean claim."""
    model = experience.spec.model
    fit = fit_severity(
        experience.design,
        experience.claim_classes,
        experience.claim_amounts,
        model.severity,
        model.dispersion,
    )
    described: ModelSummary = {"family": model.severity, "dispersion": fit.model.dispersion}
    return Fitted(fit.model, described | likelihood_summary(experience.encoding, fit))


FREQUENCY = Model("frequency", _frequency)
SEVERITY = Model("severity", _severity)
