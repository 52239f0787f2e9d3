"""Claimants' amounts as a whole year would have them, which is what the severity models see."""

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import Frequency, annualising_factor
from pricing.estimators.regression.severity import Severity
from pricing.ratemaking.experience.experience import NOT_FROM_CELLS, Experience
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.frequency import FREQUENCY

# Its model imports this module.
_SEVERITY = "severity"


def to_annualise(experience: Experience) -> tuple[str, ...]:
    """The models that annualising needs."""
    return (FREQUENCY.name,) if experience.annualises else ()


def to_read_claimants(experience: Experience) -> tuple[str, ...]:
    """The same for a later model. Only the mean severity's job finds out about bursts."""
    bursts = experience.link == "poisson" and experience.spec.model.penalised
    return to_annualise(experience) + (_SEVERITY,) * bursts


def incidence(models: Models) -> Frequency:
    """How often a policy claims at all: the frequency, or that of bursts if claims come so."""
    frequency = FREQUENCY.required(models)
    severity = models[_SEVERITY].predictor if _SEVERITY in models else None
    bursts = severity.bursts if isinstance(severity, Severity) else None
    return bursts.frequency if bursts else frequency


def annual_amounts(experience: Experience, models: Models) -> Floats:
    """One for each claimant, after any cap."""
    if experience.cells:
        raise FitError(NOT_FROM_CELLS)
    if not experience.annualises:
        return experience.claim_amounts
    return annualised(experience, incidence(models), experience.design)


def annualised(experience: Experience, frequency: Frequency, design: Design) -> Floats:
    """The same, by a frequency model that was fitted on this design."""
    if not experience.annualises:
        return experience.claim_amounts
    rate = frequency.episode_rate(design)[experience.claim_classes]
    exposure = experience.groups.exposure[experience.claimed]
    return experience.claim_amounts * annualising_factor(rate, exposure)


def log_claims(experience: Experience, models: Models) -> LogClaims:
    """The response of the expectile and quantile models."""
    amounts = annual_amounts(experience, models)
    return LogClaims(experience.design, experience.claim_classes, np.log(amounts))
