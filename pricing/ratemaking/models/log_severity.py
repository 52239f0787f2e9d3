"""The models of the log claim: ER, QR, PER, PQR and the generalised gamma."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pricing.estimators.curves import CoefficientCurves, CurveFit
from pricing.estimators.expectile import ExpectilePath, fit_expectile_path
from pricing.estimators.generalised_gamma import fit_generalised_gamma
from pricing.estimators.parametric_expectile import fit_per, per_loss
from pricing.estimators.parametric_quantile import fit_pqr, pqr_loss
from pricing.estimators.quantile import QuantilePath, fit_quantile_path
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.basis_choice import choose_basis
from pricing.ratemaking.models.fitted import Fitted, by_column, likelihood_summary
from pricing.ratemaking.models.severity_curve import Coverage, Curve, SeverityCurve

_SHOWN_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def er(experience: Experience) -> Fitted:
    """Expectile regression at every level."""
    path = fit_expectile_path(experience.log_claims)
    return Fitted(_expectiles(experience, path), _path_summary(experience, path))


def qr(experience: Experience) -> Fitted:
    """Quantile regression at every level."""
    path = fit_quantile_path(experience.log_claims)
    return Fitted(_quantiles(experience, path), _path_summary(experience, path))


def per(experience: Experience, er: Fitted | None = None) -> Fitted:
    """Parametric expectile regression."""
    fit, candidates = choose_basis(experience, fit_per, per_loss, er)
    return Fitted(_expectiles(experience, fit.model), _curve_summary(experience, fit) | candidates)


def pqr(experience: Experience, qr: Fitted | None = None) -> Fitted:
    """Parametric quantile regression."""
    fit, candidates = choose_basis(experience, fit_pqr, pqr_loss, qr)
    return Fitted(_quantiles(experience, fit.model), _curve_summary(experience, fit) | candidates)


def generalised_gamma(experience: Experience) -> Fitted:
    """Generalised gamma regression."""
    fit = fit_generalised_gamma(experience.log_claims)
    at_limit = fit.model.shape is None
    summary = {"scale": fit.model.scale, "shape": fit.model.shape, "lognormal_limit": at_limit}
    message = "The generalised gamma fits best at its lognormal limit, so tsgg uses a lognormal."
    return Fitted(
        _quantiles(experience, fit.model),
        summary | likelihood_summary(experience.encoding, fit),
        [Notice("lognormal-limit", message)] if at_limit else [],
    )


def _quantiles(experience: Experience, curve: Curve) -> SeverityCurve:
    return SeverityCurve(curve, 1 / (experience.log_claims.size + 1))


def _expectiles(experience: Experience, curve: ExpectilePath | CoefficientCurves) -> SeverityCurve:
    claims, empirical = experience.log_claims, experience.spec.pricing.level_map == "empirical"
    coverage = Coverage.of(claims, curve.coefficients_at) if empirical else None
    return SeverityCurve(curve, 1 / (claims.size + 1), True, coverage)


def _path_summary(experience: Experience, path: ExpectilePath | QuantilePath) -> dict[str, Any]:
    return {
        "levels": _SHOWN_LEVELS.tolist(),
        "coefficients": by_column(experience.encoding, path.coefficients_at(_SHOWN_LEVELS).T),
        "premium_error_bound": float(np.expm1(path.error)),
        "converged": True,
    }


def _curve_summary(experience: Experience, fit: CurveFit) -> dict[str, Any]:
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
            "factors": {name: asdict(fit.test_columns(columns)) for name, columns in factors},
            "terms": {term: asdict(fit.test_term(at)) for at, term in enumerate(basis.terms)},
        },
    }
