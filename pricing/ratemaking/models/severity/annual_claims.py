"""Claimants' amounts as a whole year would have them, which is what the severity models see."""

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import Frequency, annualising_factor
from pricing.ratemaking.experience.experience import NOT_FROM_CELLS, Experience
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.frequency import FREQUENCY


def to_annualise(experience: Experience) -> tuple[str, ...]:
    """The models that annualising needs."""
    return (FREQUENCY.name,) if experience.annualises else ()


def annual_amounts(experience: Experience, models: Models) -> Floats:
    """One for each claimant, after any cap."""
    if experience.cells:
        raise FitError(NOT_FROM_CELLS)
    if not experience.annualises:
        return experience.claim_amounts
    return annualised(experience, FREQUENCY.required(models), experience.design)


def annualised(experience: Experience, frequency: Frequency, design: Design) -> Floats:
    """The same, by a frequency model that was fitted on this design."""
    if not experience.annualises:
        return experience.claim_amounts
    rate = frequency.rate(design)[experience.claim_classes]
    exposure = experience.groups.exposure[experience.claimed]
    return experience.claim_amounts * annualising_factor(rate, exposure)


def log_claims(experience: Experience, models: Models) -> LogClaims:
    """The response of the expectile and quantile models."""
    amounts = annual_amounts(experience, models)
    return LogClaims(experience.design, experience.claim_classes, np.log(amounts))
