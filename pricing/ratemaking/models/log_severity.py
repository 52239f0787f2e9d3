"""The models of the log claim: ER, QR, PER, PQR and the generalised gamma."""

from collections.abc import Callable

import numpy as np

from pricing.estimators.curves import CurveFit, WaldTest
from pricing.estimators.expectile import ExpectilePath, fit_expectile_path
from pricing.estimators.generalised_gamma import fit_generalised_gamma
from pricing.estimators.log_claims import LogClaims
from pricing.estimators.parametric_expectile import fit_per, per_loss
from pricing.estimators.parametric_quantile import fit_pqr, pqr_loss
from pricing.estimators.quantile import QuantilePath, fit_quantile_path
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.annual_claims import log_claims, to_annualise
from pricing.ratemaking.models.basis_choice import choose_basis
from pricing.ratemaking.models.fitted import Fitted, Model, Models, by_column, likelihood_summary
from pricing.ratemaking.models.severity_curve import Coverage, Curve, SeverityCurve
from pricing.ratemaking.models.summaries import ModelSummary, WaldSummary

_SHOWN_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def _er(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    claims = log_claims(experience, earlier)
    path = fit_expectile_path(claims)
    return Fitted(_expectiles(experience, claims, path), _path_summary(experience, path))


def _qr(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    claims = log_claims(experience, earlier)
    path = fit_quantile_path(claims)
    return Fitted(_quantiles(claims, path), _path_summary(experience, path))


def _per(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    claims = log_claims(experience, earlier)
    fit, candidates = choose_basis(experience, claims, fit_per, per_loss, ER.among(earlier))
    summary = _curve_summary(experience, fit) | candidates
    return Fitted(_expectiles(experience, claims, fit.model), summary)


def _pqr(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    claims = log_claims(experience, earlier)
    fit, candidates = choose_basis(experience, claims, fit_pqr, pqr_loss, QR.among(earlier))
    return Fitted(_quantiles(claims, fit.model), _curve_summary(experience, fit) | candidates)


def _generalised_gamma(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    claims = log_claims(experience, earlier)
    fit = fit_generalised_gamma(claims)
    at_limit = fit.model.shape is None
    summary: ModelSummary = {
        "scale": fit.model.scale,
        "shape": fit.model.shape,
        "lognormal_limit": at_limit,
    }
    message = "The generalised gamma fits best at its lognormal limit, so tsgg uses a lognormal."
    return Fitted(
        _quantiles(claims, fit.model),
        summary | likelihood_summary(experience.encoding, fit),
        [Notice("lognormal-limit", message)] if at_limit else [],
    )


def _quantiles(claims: LogClaims, curve: Curve) -> SeverityCurve:
    return SeverityCurve(curve, 1 / (claims.size + 1))


def _expectiles(experience: Experience, claims: LogClaims, curve: Curve) -> SeverityCurve:
    empirical = experience.spec.pricing.level_map == "empirical"
    coverage = Coverage.of(claims, curve.coefficients_at) if empirical else None
    return SeverityCurve(curve, 1 / (claims.size + 1), True, coverage)


def _path_summary(experience: Experience, path: ExpectilePath | QuantilePath) -> ModelSummary:
    return {
        "levels": _SHOWN_LEVELS.tolist(),
        "coefficients": by_column(experience.encoding, path.coefficients_at(_SHOWN_LEVELS).T),
        "premium_error_bound": float(np.expm1(path.error)),
        "converged": True,
    }


def _curve_summary(experience: Experience, fit: CurveFit) -> ModelSummary:
    encoding, basis = experience.encoding, fit.model.basis
    factors = encoding.columns_by_term().items()
    return {
        "basis": basis.name,
        "terms": list(basis.terms),
        "coefficients": by_column(encoding, fit.model.coefficients),
        "standard_errors": by_column(encoding, fit.standard_errors),
        "loss": fit.loss,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "crossings": fit.model.crossings(experience.design),
        "wald": {
            "factors": {name: _wald(fit.test_columns(columns)) for name, columns in factors},
            "terms": {term: _wald(fit.test_term(at)) for at, term in enumerate(basis.terms)},
        },
    }


def _wald(test: WaldTest) -> WaldSummary:
    return {
        "statistic": test.statistic,
        "degrees_of_freedom": test.degrees_of_freedom,
        "p_value": test.p_value,
    }


def _to_compare_bases(level_by_level: str) -> Callable[[Experience], tuple[str, ...]]:
    return lambda run: to_annualise(run) + (level_by_level,) * (len(run.spec.model.bases) > 1)


ER, QR = Model("er", _er, to_annualise), Model("qr", _qr, to_annualise)
PER = Model("per", _per, _to_compare_bases("er"))
PQR = Model("pqr", _pqr, _to_compare_bases("qr"))
GENERALISED_GAMMA = Model("generalised_gamma", _generalised_gamma, to_annualise)
