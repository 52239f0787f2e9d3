"""The GLM fitted again by statsmodels, which shares none of our fitting code."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, sum_by
from pricing.ratemaking.experience.experience import Experience

_MOST_CELLS = 30_000_000
_SETTINGS = {"tol": 1e-9, "tol_criterion": "params", "maxiter": 60}


def pure_premiums(experience: Experience, power: float | None = None) -> Floats:
    """By class. A `FitError` says why there can be no second fit.

    `power` is that of a Tweedie model, which is taken as given.
    """
    if experience.spec.model.penalised:
        raise FitError("statsmodels cannot fit its penalised terms")
    if len(experience.groups.count) * experience.design.columns > _MOST_CELLS:
        raise FitError("its design is too large for statsmodels")
    design, sizes = experience.design.matrix.toarray(), experience.classes.sizes
    # Imported first, because it sets warning filters of its own.
    import_module("statsmodels.genmod.generalized_linear_model")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            if power is not None:
                return np.asarray(np.exp(design @ _tweedie(experience, design, power)) * sizes)
            rate = np.exp(design @ _frequency(experience, design))
            mean = np.exp(design @ _severity(experience, design, rate))
        except (ValueError, np.linalg.LinAlgError) as error:
            raise FitError(f"statsmodels could not fit it: {error}") from None
    claims = {"poisson": rate, "cloglog": 1 - np.exp(-rate), "logit": rate / (1 + rate)}
    return np.asarray(claims[experience.link] * mean * sizes)


def _tweedie(experience: Experience, design: Floats, power: float) -> Floats:
    from statsmodels.genmod import families

    groups = experience.groups.take(experience.groups.exposure > 0)
    amounts = np.maximum(groups.capped(experience.spec.data.cap), 0)
    years, totals = (
        sum_by(groups.class_index, x, len(design))
        for x in (groups.count * groups.exposure, amounts)
    )
    some, unit = years > 0, float(totals.sum() / years.sum())
    family, weights = families.Tweedie(var_power=power), {"var_weights": years[some]}
    coefficients = _fit(totals[some] / years[some] / unit, design[some], family, 1.0, weights)
    coefficients[0] += np.log(unit)
    return coefficients


def _frequency(experience: Experience, design: Floats) -> Floats:
    from statsmodels.genmod import families

    groups = experience.groups.take(experience.groups.exposure > 0)
    claims = (groups.amount > 0).astype(float) if groups.claims is None else groups.claims
    options: dict[str, Any] = {"freq_weights": groups.count}
    if experience.link == "logit":
        family = families.Binomial(_logit_within(groups.exposure), check_link=False)
    else:
        options["offset"] = np.log(groups.exposure)
        counted = experience.link == "poisson"
        family = families.Poisson() if counted else families.Binomial(families.links.CLogLog())
    level = float(groups.count @ claims / (groups.count @ groups.exposure))
    return _fit(claims, design[groups.class_index], family, min(level, 0.5), options)


def _logit_within(exposure: Floats) -> Any:
    """The link under which P(claim) = exposure · expit(xβ)."""
    from statsmodels.genmod.families import links

    plain = links.Logit()

    class Within(links.Link):  # type: ignore[misc]
        def __call__(self, chance: Floats) -> Any:
            return plain(chance / exposure)

        def inverse(self, predictor: Floats) -> Any:
            return exposure * plain.inverse(predictor)

        def deriv(self, chance: Floats) -> Any:
            return plain.deriv(chance / exposure) / exposure

    return Within()


def _severity(experience: Experience, design: Floats, rate: Floats) -> Floats:
    from statsmodels.genmod import families

    amounts, classes = experience.claim_amounts, experience.claim_classes
    if experience.link == "cloglog" and experience.annualises:
        years = np.maximum(experience.groups.exposure[experience.claimed], 1e-200)
        amounts = amounts * np.expm1(-rate[classes] * years) / years / np.expm1(-rate[classes])
    claims, totals = (sum_by(classes, x, len(design)) for x in (experience.claim_counts, amounts))
    kind = families.Gamma if experience.spec.model.severity == "gamma" else families.InverseGaussian
    some, unit = claims > 0, float(totals.sum() / claims.sum())
    averages, weights = totals[some] / claims[some] / unit, {"var_weights": claims[some]}
    coefficients = _fit(averages, design[some], kind(families.links.Log()), 1.0, weights)
    coefficients[0] += np.log(unit)
    return coefficients


def _fit(
    response: Floats, design: Floats, family: Any, level: float, options: dict[str, Any]
) -> Floats:
    from statsmodels.genmod.generalized_linear_model import GLM

    start = np.append(np.log(level), np.zeros(design.shape[1] - 1))
    model = GLM(response, design, family, **options)
    found = model.fit(start, scale=1.0, **_SETTINGS)
    if not found.converged:
        # Scoring can run away from a model that fits badly; a line search cannot.
        near = model.fit(start, scale=1.0, method="bfgs", max_start_irls=0, maxiter=1000)
        found = model.fit(near.params, scale=1.0, method="newton", max_start_irls=0)
        if not found.mle_retvals["converged"]:
            raise FitError("the fit by statsmodels did not converge")
    return np.array(found.params)
