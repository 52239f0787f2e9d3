"""Claims that come in bursts: a row with very many claims has small ones.

Such rows raise a level's frequency and lower its severity. The two models are shrunk apart, so
those errors do not cancel in the premium. It is therefore fitted to damped counts, nᵖ, where a
row's amount grows as the power p of its n claims. The frequency stays that of the real counts,
but the chance of any claim is that of the damped ones.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.severity import Severity, fit_severity, judged
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.frequency import cautious_frequency
from pricing.ratemaking.models.records import claim_record

# Counts that vary less than this times a Poisson's have no bursts worth a second fit.
_LEAST_DISPERSION = 1.5
_STANDARD_ERRORS = 2.0


def count_power(experience: Experience, frequency: Frequency, severity: Severity) -> float | None:
    """p, if the claims come in bursts and it is clearly under 1."""
    counts, design = experience.claim_counts, experience.design
    # The dispersion is about this ratio at most, which spares most books the rest.
    if counts @ counts < _LEAST_DISPERSION * counts.sum() or np.ptp(counts) == 0:
        return None
    record = claim_record(experience, experience.groups)
    if record.likelihood.dispersion(frequency.predictor(design), 0) < _LEAST_DISPERSION:
        return None
    sizes, rows = np.unique(counts, return_inverse=True)
    by_size = Design(np.column_stack([np.ones(len(sizes)), np.log(sizes)]))
    usual = severity.mean(design)[experience.claim_classes]
    fit = fit_severity(by_size, rows, experience.claim_amounts / usual)
    power, error = float(fit.model.coefficients[1]), float(fit.standard_errors[1])
    return max(power, 0.0) if power + _STANDARD_ERRORS * error < 1 else None


def with_damped_counts(
    experience: Experience,
    frequency: Frequency,
    power: float,
    mean_claim: Callable[[Experience], GlmFit[Severity]],
) -> GlmFit[Severity]:
    """The mean claim that, times the frequency, gives the pure premium of the damped counts."""
    groups, design = experience.groups, experience.design
    assert groups.claims is not None
    claims: Floats = np.where(groups.claims > 1, groups.claims**power, groups.claims)
    damped = experience.restated(replace(groups, claims=claims))
    fit, bursts = mean_claim(damped), cautious_frequency(damped, damped.groups, frequency.pairings)
    shift = (bursts.model.coefficients - frequency.coefficients)[: design.columns]
    coefficients = fit.model.coefficients + shift
    freedom = np.maximum(fit.regression.freedom, bursts.regression.freedom[: design.columns])
    moved = replace(
        fit,
        model=replace(fit.model, coefficients=coefficients, burst_rate=bursts.model.coefficients),
        regression=replace(fit.regression, freedom=freedom),
    )
    amounts, counts = experience.claim_amounts, experience.claim_counts
    means = moved.model.mean(design)[experience.claim_classes]
    return judged(moved, amounts, counts, means, experience.spec.model.dispersion)
