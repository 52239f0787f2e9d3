"""The second part of the GLM: the mean claim, or without counts a claimant's mean year."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.level_design import Pairing, paired
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.severity import Severity, fit_severity
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.flat import FlatExperience
from pricing.ratemaking.models.caution import Caution, ladder_summary
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.severity.annual_claims import annual_amounts, to_annualise
from pricing.ratemaking.models.severity.bursts import count_power, with_bursts
from pricing.ratemaking.models.severity.severity_terms import SeverityTerms
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.models.term_effects import term_effects
from pricing.ratemaking.models.tweedie import implied_severity

# Any frequency and severity that are fitted apart may miss the claims by this much.
_USUAL_GAP = 0.02
_UNKNOWN_DISPERSION = (
    "The severity model has a coefficient for every rating cell, so nothing shows how claims "
    "vary. They are taken to vary as much as their mean, which may understate the total and the "
    "loadings; the pure premiums are not affected. Split the cells by a further column."
)


def _fit(experience: Experience, earlier: Models) -> Fitted[Severity]:
    if experience.is_tweedie:
        return implied_severity(experience, earlier["frequency"])
    fit, power = _mean_claim(experience, (), earlier), None
    if experience.link == "poisson" and fit.regression.weights is not None:
        frequency = FREQUENCY.required(earlier)
        if (power := count_power(experience, frequency, fit.model)) is not None:
            fit = with_bursts(experience, frequency, power, partial(_mean_claim, earlier=earlier))
        fit = replace(fit, model=_adding_up(fit.model, experience, frequency))
    described: ModelSummary = {
        "family": fit.model.family,
        "dispersion": fit.model.dispersion,
        "terms": term_effects(experience, fit, fit.model.pairings),
    }
    if power is not None:
        described["count_power"] = power
    described |= ladder_summary(fit.regression.weights)
    columns = experience.encoding.columns + experience.encoding.pair_columns(fit.model.pairings)
    saturated = fit.observations < fit.parameters - 0.5
    # A cover at a flat rate has its own warning.
    saturated &= not isinstance(experience, FlatExperience)
    return Fitted(
        fit.model,
        described | likelihood_summary(columns, fit),
        [Notice("unknown-dispersion", _UNKNOWN_DISPERSION)] if saturated else [],
    )


def _mean_claim(
    experience: Experience, pairings: Sequence[Pairing], earlier: Models
) -> GlmFit[Severity]:
    """With a coefficient for every design column, though some terms are left out."""
    model, counted = experience.spec.model, experience.link == "poisson"
    terms, design, rows = SeverityTerms.of(experience), experience.design, experience.claim_classes
    if experience.encoding.by_levels:
        present, rows = np.unique(rows, return_inverse=True)
        design = terms.narrowed(design.take(present))
    wide, caution = paired(design, pairings), Caution.of(experience)
    tables = experience.encoding.interactions(pairings, design.columns)
    terms = SeverityTerms(
        np.append(terms.kept, np.ones(wide.columns - design.columns, bool)),
        [*terms.penalties, *caution.penalties(tables)],
    )
    fit = fit_severity(
        wide,
        rows,
        experience.claim_amounts if counted else annual_amounts(experience, earlier),
        model.severity,
        model.dispersion,
        experience.claim_counts,
        terms.penalties,
        steady=not experience.cells,
        fold=caution.claimant_folds(),
        careful=caution.careful,
    )
    return replace(
        fit,
        model=replace(
            fit.model, coefficients=terms.widened(fit.model.coefficients), pairings=pairings
        ),
        covariance=terms.widened(terms.widened(fit.covariance).T),
        regression=replace(fit.regression, freedom=terms.widened(fit.regression.freedom)),
    )


def _adding_up(severity: Severity, experience: Experience, frequency: Frequency) -> Severity:
    """At a level at which the expected claims have about the observed mean amount.

    Where claims are many they may be small. The ladder can keep one of those effects and drop the
    other, and the two models would then not add up to the claims.
    """
    groups, design = experience.groups, experience.design
    rate = frequency.rate(design)[groups.class_index]
    expected = groups.count * groups.exposure * rate
    fitted = np.average(severity.mean(design)[groups.class_index], weights=expected)
    coefficients = severity.coefficients.copy()
    gap = np.log(experience.claim_amounts.sum() / experience.claim_counts.sum() / fitted)
    coefficients[0] += gap - np.clip(gap, -_USUAL_GAP, _USUAL_GAP)
    return replace(severity, coefficients=coefficients)


SEVERITY = Model("severity", _fit, to_annualise)
