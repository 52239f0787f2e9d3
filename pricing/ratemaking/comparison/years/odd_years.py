"""Warnings about a year that is too far from the others to be taken as it is."""

import numpy as np

from pricing.estimators.years.level import forecast_level
from pricing.notices import Notice
from pricing.ratemaking.models.years.history import History, Series, observed

# The newest year must be this far below the earlier ones' course, by this many standard errors of
# chance, and this unlikely even when years differ from one another.
_SHORTFALL, _STANDARD_ERRORS, _UNLIKELY = 0.10, 3.0, 0.05
# Several incomplete years make the years seem to differ much. A gap this large counts even so.
_GLARING = 0.3
_OVERSHOOT = 1.5


def year_notices(history: History) -> list[Notice]:
    """The newest year beside what the earlier ones lead one to expect of it."""
    past, data = history.past, history.experience.spec.data
    if len(past.names) < 2 or any(x.code == "incomplete-year" for x in past.notices):
        return _period_as_factor(history)
    newest, factor = past.names[-1], float(past.factors[-1])
    developed = data.development is not None and abs(factor / past.factors[0] - 1) > 1e-3
    amounts = _surprise(history, history.amounts, history.least_amount)
    counts = None if developed else _surprise(history, history.counts, 0.5)
    low = {"claims cost": amounts, "number of claims is": counts}
    what, ratio = next(((x, r) for x, r in low.items() if r is not None and r < 1), ("", None))
    if ratio is not None:
        remedy = "check data.development" if data.development else "set data.development"
        if data.as_of is None:
            remedy += "; if part of the year is not yet earned, set data.as_of"
        advice = (
            f"That is after a development factor of {factor:.2f}; check data.development."
            if developed
            else "If its claims are not all reported and paid, the premiums are too low: "
            f"{remedy}. If the year is complete, look for claims that are missing from the "
            "extract."
        )
        message = (
            f"The newest year, {newest}, looks incomplete: its {what} {1 - ratio:.0%} less than "
            f"the earlier years lead one to expect of its policies. {advice}"
        )
        return [Notice("incomplete-year", message)]
    if developed and amounts is not None and amounts > _OVERSHOOT and factor > _OVERSHOOT:
        message = (
            f"Developed by {factor:.2f}, the claims of {newest} are {amounts:.1f} times what the "
            "earlier years lead one to expect. Check data.development: a factor for paid amounts "
            "is too large for amounts that include reserves."
        )
        return [Notice("uncertain-development", message)]
    return _period_as_factor(history)


def _surprise(history: History, series: Series, least: float) -> float | None:
    """The newest year over its forecast, if the gap is both large and beyond chance."""
    times, logs, variances = observed(series, history.past.calendar.times, least)
    if len(times) < 2 or not series.expected[-1] > 0:
        return None
    prior = history.experience.spec.total.annual_trend or 0.0
    prior *= series is history.amounts
    level = forecast_level(times[:-1], logs[:-1], variances[:-1], times[-1], prior).level
    gap = logs[-1] - np.log(level.quantile(0.5))
    by_chance = np.sqrt(variances[-1] + 1 / np.sum(1 / np.maximum(variances[:-1], 1e-12)))
    below = level.blurred(variances[-1]).probability_below(float(np.exp(logs[-1])))
    ratio = max(float(series.ratios[-1]), 0) / level.quantile(0.5)
    unusual = min(below, 1 - below) < _UNLIKELY or abs(ratio - 1) > _GLARING
    clear = unusual and abs(gap) > _STANDARD_ERRORS * by_chance
    return ratio if clear and abs(ratio - 1) > _SHORTFALL else None


def _period_as_factor(history: History) -> list[Notice]:
    spec = history.experience.spec
    if (
        len(history.past.names) < 2
        or spec.data.period not in spec.model.factors + spec.model.numeric
    ):
        return []
    message = (
        f"'{spec.data.period}' is data.period, and also a term of the model, which then hides the "
        "trend and prices next year as a past one. Each year has a level of its own already; take "
        "it out of [model]."
    )
    return [Notice("period-as-factor", message)]
