"""Claims that come in bursts: a row with very many claims has small ones.

Such rows raise a level's frequency and lower its severity. The two models are shrunk apart, so
those errors do not cancel in the premium. It is therefore fitted to damped counts, nᵖ, where a
row's amount grows as the power p of its n claims. The frequency stays that of the real counts,
but the chance of any claim is that of the damped ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.level_design import Pairing, pair_tables
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.severity import Bursts, Severity, fit_severity, judged
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.frequency import cautious_frequency
from pricing.ratemaking.models.records import claim_record

# Counts that vary less than this times a Poisson's have no bursts worth a second fit.
_LEAST_DISPERSION = 1.5
_STANDARD_ERRORS = 2.0
_ALIKE = 1e-3


def count_power(experience: Experience, frequency: Frequency, severity: Severity) -> float | None:
    """p, if the claims come in bursts and it is clearly under 1."""
    counts, design = experience.claim_counts, experience.design
    # The dispersion is about this ratio at most, which spares most books the rest.
    if counts @ counts < _LEAST_DISPERSION * counts.sum() or np.ptp(counts) == 0:
        return None
    record = claim_record(experience, experience.groups)
    if record.likelihood.dispersion(frequency.predictor(design), 0) < _LEAST_DISPERSION:
        return None
    classes, years = experience.claim_classes, experience.groups.exposure[experience.claimed]
    # Among rows that expect as many claims. A larger row has more of them, and no smaller ones.
    expected = np.log1p(frequency.rate(design)[classes] * years)
    columns = [np.ones(len(counts)), np.log(counts), expected - expected.mean()]
    by_row = Design(np.column_stack(columns if np.ptp(expected) > _ALIKE else columns[:2]))
    amounts = experience.claim_amounts / severity.mean(design)[classes]
    try:
        fit = fit_severity(by_row, np.arange(len(counts)), amounts)
    except FitError:
        return None
    power, error = float(fit.model.coefficients[1]), float(fit.standard_errors[1])
    return max(power, 0.0) if power + _STANDARD_ERRORS * error < 1 else None


def damped(experience: Experience, power: float) -> Experience:
    """With each row's bursts in place of its claims."""
    claims = experience.groups.claims
    assert claims is not None
    bursts = np.where(claims > 1, claims**power, claims)
    return experience.restated(replace(experience.groups, claims=bursts))


def with_bursts(
    experience: Experience,
    frequency: Frequency,
    power: float,
    mean_claim: Callable[[Experience, Sequence[Pairing]], GlmFit[Severity]],
) -> GlmFit[Severity]:
    """The mean claim that, times the frequency, gives the pure premium of the bursts.

    So it has the interactions that they show, and cancels those of the frequency.
    """
    design, in_bursts = experience.design, damped(experience, power)
    rate, own = cautious_frequency(in_bursts, in_bursts.groups), design.columns
    size = mean_claim(in_bursts, rate.model.pairings)
    pure = replace(rate.model, coefficients=rate.model.coefficients + size.model.coefficients)
    tables = _tables(pure, own)
    for pair, (pairing, table) in _tables(frequency, own).items():
        tables[pair] = pairing, tables.get(pair, (pairing, 0.0))[1] - table
    main = pure.coefficients[:own] - frequency.coefficients[:own]
    model = replace(
        size.model,
        coefficients=np.concatenate([main, *(table for _, table in tables.values())]),
        bursts=Bursts(power, rate.model, size.model),
        pairings=[pairing for pairing, _ in tables.values()],
    )
    cancelled = (0, len(model.coefficients) - len(pure.coefficients))
    freedom = np.pad(np.maximum(rate.regression.freedom, size.regression.freedom), cancelled)
    fit = replace(
        size,
        model=model,
        covariance=np.pad(size.covariance, cancelled),
        regression=replace(size.regression, freedom=freedom),
    )
    amounts, counts = experience.claim_amounts, experience.claim_counts
    means = model.mean(design)[experience.claim_classes]
    return judged(fit, amounts, counts, means, experience.spec.model.dispersion)


def _tables(model: Frequency, start: int) -> dict[tuple[int, int], tuple[Pairing, Floats]]:
    """The coefficients of each interaction that it found, by the pair of terms."""
    tables = pair_tables(model.coefficients, start, model.pairings)
    return {(pairing.first, pairing.second): (pairing, table) for pairing, table in tables}


def burst_size(frequency: Frequency, severity: Severity) -> Severity:
    """The mean of a burst, at the level that the mean claim has since been moved to."""
    bursts = severity.bursts
    assert bursts is not None
    level = severity.coefficients[0] + frequency.coefficients[0] - bursts.frequency.coefficients[0]
    return replace(bursts.size, coefficients=np.append(level, bursts.size.coefficients[1:]))
