"""The Tweedie model: one fit of the pure premium, told as a frequency and a severity."""

from dataclasses import replace

import numpy as np

from pricing.estimators.regression.frequency import Frequency
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.severity import Severity
from pricing.estimators.regression.tweedie import TweedieRecord, Variance
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, by_column
from pricing.ratemaking.models.records import tweedie_amounts
from pricing.ratemaking.models.summaries import ModelSummary, TermSummary

# The mean and the variance hardly depend on each other, so they settle in two turns.
_TURNS = 2


def with_variance(experience: Experience) -> Experience:
    """The experience with the power and the dispersion that are likeliest for it."""
    rows, variance = tweedie_amounts(experience, experience.groups), None
    penalties = [x for term in experience.encoding.terms() for x in term.penalties()]
    for _ in range(_TURNS):
        fit = TweedieRecord(rows, variance).fit(experience.design, penalties)
        variance = rows.likeliest_variance(fit.model.rate(experience.design), variance)
    return experience.restated(experience.groups, variance=variance)


def as_frequency(experience: Experience, fit: GlmFit[Frequency]) -> GlmFit[Frequency]:
    """From log μ to log λ. The severity has no place for interactions that the fit found, so the
    frequency keeps all of their effect."""
    variance, columns = experience.variance, experience.design.columns
    assert variance is not None
    shares = np.where(np.arange(len(fit.model.coefficients)) < columns, 2 - variance.power, 1.0)
    coefficients = fit.model.coefficients * shares
    coefficients[0] += np.log(variance.claim_rate(np.ones(1))[0])
    rows = tweedie_amounts(experience, experience.groups)
    return replace(
        fit,
        model=replace(fit.model, coefficients=coefficients),
        covariance=fit.covariance * np.outer(shares, shares),
        log_likelihood=rows.log_likelihood(fit.model.rate(experience.design), variance),
        parameters=fit.parameters + len(variance),
    )


def implied_severity(experience: Experience, fitted: Fitted[object]) -> Fitted[Severity]:
    """The mean claim is μ ÷ λ, a power of λ. It has no parameter or likelihood of its own."""
    frequency, told = fitted.predictor, fitted.summary
    assert isinstance(frequency, Frequency) and isinstance(told["terms"], dict)
    variance, columns = Variance(**told["tweedie"]), experience.encoding.columns
    share = variance.claim_dispersion
    coefficients = share * frequency.coefficients[: len(columns)]
    coefficients[0] -= (1 + share) * np.log(variance.claim_rate(np.ones(1))[0])
    errors = np.array([told["standard_errors"][name] for name in columns])
    summary: ModelSummary = {
        "family": "gamma",
        "dispersion": share,
        "terms": {
            x.name: _raised(told["terms"][x.name], share) for x in experience.encoding.terms()
        },
        "coefficients": by_column(columns, coefficients),
        "standard_errors": by_column(columns, share * errors),
        "log_likelihood": 0.0,
        "parameters": 0,
        "observations": len(experience.claim_classes),
        "aic": 0.0,
        "bic": 0.0,
        "converged": True,
    }
    if "ladder" in told:
        summary["ladder"] = told["ladder"]
    return Fitted(Severity("gamma", coefficients, share), summary)


def _raised(term: TermSummary, power: float) -> TermSummary:
    def raised(values: list[float]) -> list[float]:
        return [value**power for value in values]

    return term | {
        "relativities": raised(term["relativities"]),
        "lower": raised(term["lower"]),
        "upper": raised(term["upper"]),
    }
