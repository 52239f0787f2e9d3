"""Showing every model the years at one level: their average, or under `forecast` next year's.

The frequency model's job fits the years' levels and keeps them in its summary. The severity
model's job finds the forecast level and keeps that in its own.
"""

from dataclasses import replace
from math import log

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.regression.severity import Severity
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.models.fitted import Fitted, Model, Models
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from pricing.ratemaking.models.years.history import History, applied_level
from pricing.ratemaking.models.years.levels import fit_year_levels


def over_the_years(model: Model[object]) -> Model[object]:
    """The model, fitted to the restated years."""

    def needs(experience: Experience) -> tuple[str, ...]:
        first = [FREQUENCY.name] * (experience.years > 1 or experience.forecasts)
        first += [SEVERITY.name] * (experience.forecasts and model is not SEVERITY)
        own = model.needs(experience)
        return own if model is FREQUENCY else tuple(dict.fromkeys([*first, *own]))

    def fit(experience: Experience, earlier: Models) -> Fitted[object]:
        if model is FREQUENCY:
            return _fit_frequency(experience.in_typical_years())
        if model is SEVERITY:
            return _fit_severity(experience, earlier)
        return model.fit(as_modelled(experience, earlier), earlier)

    return Model(model.name, fit, needs)


def as_modelled(experience: Experience, models: Models) -> Experience:
    """The experience with its amounts at the level that is priced, in years of a typical policy."""
    return _restated(experience, models, applied_level(models))


def as_fitted(experience: Experience, models: Models) -> Experience:
    """The same with each group's exposure as the frequency model saw it, for a second fit."""
    found = as_modelled(experience, models)
    if experience.years == 1:
        return found
    return experience.restated(
        replace(found.groups, exposure=fit_year_levels(experience.in_typical_years())[1])
    )


def year_levels(models: Models) -> tuple[Floats, Floats] | None:
    """Each year's level of frequency and of severity, if the models were fitted to several."""
    found = models[FREQUENCY.name].summary.get("year_levels") if FREQUENCY.name in models else None
    return None if found is None else (np.array(found["frequency"]), np.array(found["severity"]))


def levelled_groups(experience: Experience, models: Models, level: float = 1.0) -> PolicyGroups:
    """The groups as they would have been in a year of average level, times `level`."""
    groups, year, cap = experience.groups, experience.year, experience.spec.data.cap
    if (found := year_levels(models)) is None:
        return groups if level == 1 else groups.restated(cap, groups.exposure, level)
    frequency, severity = found
    return groups.restated(cap, groups.exposure * frequency[year], level / severity[year])


def without_drift(groups: PolicyGroups, risks: Risks) -> PolicyGroups:
    """The groups with every year's current premiums at one level, beside the claims expected.

    Premiums that only followed inflation would else seem to know the risks.
    """
    current, year = groups.current_premium, groups.year
    if current is None or year is None:
        return groups
    weights, years = groups.count * groups.exposure, int(year.max()) + 1
    charged, expected = (
        sum_by(year, weights * x, years) for x in (current, risks.pure_premium[groups.class_index])
    )
    drift = np.divide(charged, expected, out=np.ones(years), where=charged > 0)
    return replace(groups, current_premium=current / drift[year] * (charged.sum() / expected.sum()))


def fitted_rates(experience: Experience, risks: Risks) -> Floats:
    """By class, the claims of a policy-year at the levels of the years that the class was in."""
    rates, groups = risks.pure_premium / applied_level(risks.models), experience.groups
    if (found := year_levels(risks.models)) is None:
        return rates
    level = np.multiply(*found)[experience.year]
    exposure = experience.figures.exposure
    levelled = sum_by(groups.class_index, groups.count * groups.exposure * level, len(rates))
    return np.asarray(
        rates * np.divide(levelled, exposure, out=np.ones(len(rates)), where=exposure > 0)
    )


def _restated(experience: Experience, models: Models, level: float) -> Experience:
    groups = levelled_groups(experience, models, level)
    levelled = experience if groups is experience.groups else experience.restated(groups)
    return levelled.in_typical_years()


def _fit_frequency(experience: Experience) -> Fitted[object]:
    if experience.years == 1:
        return FREQUENCY.fit(experience, {})
    levels, exposure = fit_year_levels(experience)
    fitted = FREQUENCY.fit(experience.restated(replace(experience.groups, exposure=exposure)), {})
    return replace(fitted, summary=fitted.summary | {"year_levels": levels})


def _fit_severity(experience: Experience, earlier: Models) -> Fitted[object]:
    fitted = SEVERITY.fit(_restated(experience, earlier, 1.0), earlier)
    if not experience.forecasts:
        return fitted
    models = {FREQUENCY.name: earlier[FREQUENCY.name], SEVERITY.name: fitted}
    risks = Risks(experience.classes, experience.design, models, experience.spec.pricing)
    history = History.of(experience, risks)
    return _scaled(fitted, history.forecast.level.mean / history.priced_level)


def _scaled(fitted: Fitted[Severity], level: float) -> Fitted[Severity]:
    """What a fit to amounts that are `level` times as large would give."""
    severity, summary = fitted.predictor, fitted.summary.copy()
    assert severity is not None
    coefficients = severity.coefficients.copy()
    coefficients[0] += log(level)
    dispersion = severity.dispersion / (1 if severity.family == "gamma" else level)
    summary["coefficients"] = summary["coefficients"] | {"intercept": float(coefficients[0])}
    summary |= {"dispersion": dispersion, "forecast_level": level}
    severity = replace(severity, coefficients=coefficients, dispersion=dispersion)
    return Fitted(severity, summary, fitted.notices)
