"""The models of the log claim: ER, QR, PER, PQR and the generalised gamma."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves, CurveFit, WaldTest
from pricing.estimators.curves.expectile import ExpectilePath, fit_expectile_path
from pricing.estimators.curves.generalised_gamma import fit_generalised_gamma
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.parametric_expectile import fit_per, per_loss
from pricing.estimators.curves.parametric_quantile import fit_pqr, pqr_loss
from pricing.estimators.curves.penalised_expectile import (
    PenalisedCurves,
    Rungs,
    fit_log_mean,
    fit_penalised_per,
)
from pricing.estimators.curves.quantile import QuantilePath, fit_quantile_path
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.frequency import claims_per_claimant
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.caution import Caution, ladder_summary, ladder_weights
from pricing.ratemaking.models.fitted import Fitted, Model, Models, by_column, likelihood_summary
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.severity.annual_claims import incidence, log_claims, to_annualise
from pricing.ratemaking.models.severity.basis_choice import choose_basis
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from pricing.ratemaking.models.severity.severity_curve import Coverage, Curve, SeverityCurve
from pricing.ratemaking.models.severity.severity_terms import SeverityTerms
from pricing.ratemaking.models.summaries import ModelSummary, WaldSummary
from pricing.ratemaking.models.term_effects import term_freedom

_SHOWN_LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


@dataclass(frozen=True)
class _Response:
    """What a curve is fitted to, with the names of its columns and what was taken out first."""

    experience: Experience
    earlier: Models
    claims: LogClaims
    columns: list[str]
    location: Floats | None = None
    freedom: Floats | None = None

    @classmethod
    def whole(cls, experience: Experience, earlier: Models) -> "_Response":
        return cls(
            experience, earlier, log_claims(experience, earlier), experience.encoding.columns
        )

    @classmethod
    def unpenalised(cls, experience: Experience, earlier: Models) -> "_Response":
        """For a model that takes no penalty: the terms go into the claims' penalised mean."""
        whole = cls.whole(experience, earlier)
        if not experience.spec.model.penalised:
            return whole
        terms, claims = SeverityTerms.of(experience), whole.claims
        narrowed = claims.on(terms.narrowed(claims.design))
        found = fit_log_mean(narrowed, terms.penalties, _rungs(experience, earlier))
        location, freedom = map(terms.widened, found)
        rest = claims.values + claims.centre - claims.design.times(location)[claims.class_index]
        one_class = np.zeros(claims.size, np.intp)
        claims = LogClaims(Design(np.ones((1, 1))), one_class, rest, claims.origin)
        return cls(experience, earlier, claims, whole.columns[:1], location, freedom)

    def fitted(self, curve: Curve, summary: ModelSummary, expectile: bool) -> Fitted[SeverityCurve]:
        experience, coverage, shared = self.experience, None, None
        level_map = experience.spec.pricing.level_map if expectile else None
        if level_map == "empirical":
            coverage = Coverage.of(self.claims, curve.coefficients_at)
        if level_map == "shared":
            chances = incidence(self.earlier).claim_probability(experience.design)
            shared = float(np.average(chances, weights=experience.figures.exposure))
        if self.freedom is not None:
            summary["terms"] = term_freedom(self.experience.encoding.terms(), self.freedom)
        lowest = 1 / (self.claims.size + 1)
        found = SeverityCurve(curve, lowest, expectile, coverage, self.location, shared)
        return Fitted(found, summary)


def _er(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    response = _Response.unpenalised(experience, earlier)
    path = fit_expectile_path(response.claims)
    return response.fitted(path, _path_summary(response, path), expectile=True)


def _qr(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    response = _Response.unpenalised(experience, earlier)
    path = fit_quantile_path(response.claims)
    return response.fitted(path, _path_summary(response, path), expectile=False)


def _per(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    response = _Response.whole(experience, earlier)
    if experience.spec.model.penalised:
        return _penalised_per(response, _rungs(experience, earlier))
    fit, tried = choose_basis(experience, response.claims, fit_per, per_loss, ER.among(earlier))
    summary = _curve_summary(response, fit) | _tests(response, fit) | tried
    return response.fitted(fit.model, summary, expectile=True)


def _penalised_per(response: _Response, rungs: Rungs | None) -> Fitted[SeverityCurve]:
    experience = response.experience
    terms, careful = SeverityTerms.of(experience), Caution.of(experience).careful

    def fitter(claims: LogClaims, basis: Basis) -> PenalisedCurves:
        narrowed = claims.on(terms.narrowed(claims.design))
        fit = fit_penalised_per(narrowed, basis, terms.penalties, rungs, careful)
        parts = map(terms.widened, (fit.model.coefficients, fit.model.row_covariances))
        return replace(fit, model=CoefficientCurves(basis, *parts))

    fit, tried = choose_basis(experience, response.claims, fitter, per_loss, None)
    response = replace(response, freedom=terms.widened(fit.freedom.sum(axis=1)))
    summary = (
        _curve_summary(response, fit) | ladder_summary(rungs.weights if rungs else None) | tried
    )
    return response.fitted(fit.model, summary, expectile=True)


def _pqr(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    response = _Response.unpenalised(experience, earlier)
    fit, tried = choose_basis(experience, response.claims, fit_pqr, pqr_loss, QR.among(earlier))
    summary = _curve_summary(response, fit) | _tests(response, fit) | tried
    return response.fitted(fit.model, summary, expectile=False)


def _generalised_gamma(experience: Experience, earlier: Models) -> Fitted[SeverityCurve]:
    response = _Response.unpenalised(experience, earlier)
    fit = fit_generalised_gamma(response.claims)
    at_limit = fit.model.shape is None
    summary: ModelSummary = {
        "scale": fit.model.scale,
        "shape": fit.model.shape,
        "lognormal_limit": at_limit,
    }
    summary |= likelihood_summary(response.columns, fit)
    message = "The generalised gamma fits best at its lognormal limit, so tsgg uses a lognormal."
    notices = [Notice("lognormal-limit", message)] if at_limit else []
    return replace(response.fitted(fit.model, summary, expectile=False), notices=notices)


def _path_summary(response: _Response, path: ExpectilePath | QuantilePath) -> ModelSummary:
    return {
        "levels": _SHOWN_LEVELS.tolist(),
        "coefficients": by_column(response.columns, path.coefficients_at(_SHOWN_LEVELS).T),
        "premium_error_bound": float(np.expm1(path.error)),
        "converged": True,
    }


def _curve_summary(response: _Response, fit: CurveFit | PenalisedCurves) -> ModelSummary:
    basis, shifted = fit.model.basis, response.location is not None
    design = response.claims.design if shifted else response.experience.design
    return {
        "basis": basis.name,
        "terms": list(basis.terms),
        "basis_terms": list(basis.terms),
        "coefficients": by_column(response.columns, fit.model.coefficients),
        "standard_errors": by_column(response.columns, fit.standard_errors),
        "loss": fit.loss,
        "converged": fit.converged,
        "iterations": fit.iterations,
        "crossings": fit.model.crossings(design)
        * (response.experience.classes.size if shifted else 1),
    }


def _tests(response: _Response, fit: CurveFit) -> ModelSummary:
    if response.location is not None:
        return {}
    factors, terms = response.experience.encoding.columns_by_term(), fit.model.basis.terms
    return {
        "wald": {
            "factors": {name: _wald(fit.test_columns(at)) for name, at in factors.items()},
            "terms": {term: _wald(fit.test_term(at)) for at, term in enumerate(terms)},
        }
    }


def _wald(test: WaldTest) -> WaldSummary:
    return {
        "statistic": test.statistic,
        "degrees_of_freedom": test.degrees_of_freedom,
        "p_value": test.p_value,
    }


def _rungs(experience: Experience, earlier: Models) -> Rungs | None:
    """A curve trusts the terms as far as the mean severity does.

    A factor may move the small claims, which the logarithm weighs heavily, and not the cost.
    """
    if (weights := ladder_weights(earlier[SEVERITY.name].summary)) is None:
        return None
    claims = np.ones(len(experience.claim_classes))
    if (frequency := incidence(earlier)).link == "poisson":
        design, classes = experience.design, experience.claim_classes
        size = frequency.claims_per_episode(design)[classes]
        claims = size * claims_per_claimant(frequency.rate(design)[classes] / size)
    return Rungs(weights, np.log(claims))


def _needs(experience: Experience) -> tuple[str, ...]:
    spec = experience.spec
    if spec.model.penalised or spec.pricing.level_map == "shared":
        return (FREQUENCY.name, SEVERITY.name)
    return to_annualise(experience)


def _on_a_basis(level_by_level: str, experience: Experience) -> tuple[str, ...]:
    """Candidate bases are set beside the level-by-level fit, where that has the same terms."""
    model = experience.spec.model
    compared = len(model.bases) > 1 and not model.penalised
    return _needs(experience) + (level_by_level,) * compared


ER, QR = Model("er", _er, _needs), Model("qr", _qr, _needs)
PER = Model("per", _per, partial(_on_a_basis, ER.name))
PQR = Model("pqr", _pqr, partial(_on_a_basis, QR.name))
GENERALISED_GAMMA = Model("generalised_gamma", _generalised_gamma, _needs)
