"""Choosing among candidate bases by cross-validated loss."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Ints
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import CoefficientCurves, CurveFit, CurveLoss
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.penalised_expectile import PenalisedCurves
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.experience.terms import Term
from pricing.ratemaking.models.severity.severity_curve import SeverityCurve
from pricing.ratemaking.models.summaries import Candidate, ModelSummary
from pricing.ratemaking.randomness import Stream

Fit = TypeVar("Fit", CurveFit, PenalisedCurves)

_FOLDS = 5
_LEVELS = np.linspace(0.01, 0.99, 99)
# Claims of a rarer level always train, or a training part could lack the level altogether.
_LEAST_TESTED_CLAIMS = 20


def choose_basis(
    experience: Experience,
    claims: LogClaims,
    fitter: Callable[[LogClaims, Basis], Fit],
    loss: CurveLoss,
    level_by_level: SeverityCurve | None,
) -> tuple[Fit, ModelSummary]:
    """The fit on the best basis, and the evidence if there were several."""
    bases = experience.spec.model.bases
    if len(bases) == 1:
        return fitter(claims, bases[0]), {}
    folds = _deal(claims, experience)
    candidates: list[Candidate] = []
    ranked = []
    for basis in bases:
        try:
            fit = fitter(claims, basis)
            held_out = _cross_validate(claims, folds, basis, fitter, loss)
        except FitError as error:
            candidates.append({"basis": basis.name, "reason": str(error)})
            continue
        # Bases of one span tie but for rounding; the first listed then wins.
        ranked.append((not fit.converged, round(held_out, 9), len(candidates), fit))
        candidates.append(
            {
                "basis": basis.name,
                "loss": fit.loss,
                "cross_validated_loss": held_out,
                "distance": _distance(claims, fit.model, level_by_level),
                "crossings": fit.model.crossings(
                    experience.design if claims.design.columns > 1 else claims.design
                ),
                "converged": fit.converged,
            }
        )
    if not ranked:
        raise FitError(f"no candidate basis could be fitted: {candidates[0]['reason']}")
    return min(ranked)[-1], {"candidates": candidates}


def _deal(claims: LogClaims, experience: Experience) -> Ints:
    """Each claim's test fold, or −1."""
    uses = abs(claims.design.matrix).sign()
    rare_columns = uses.T @ claims.counts < _LEAST_TESTED_CLAIMS
    if claims.design.columns > 1:
        # A penalty prices a level that has no claims.
        for term in experience.encoding.terms():
            if term.kind != Term.kind:
                rare_columns[term.columns] = False
    tested = np.flatnonzero((uses @ rare_columns == 0)[claims.class_index])
    folds = np.full(claims.size, -1)
    seed = experience.spec.total.seed
    dealer = Folds.for_fitting(experience.groups, _FOLDS, seed, Stream.BASIS_FOLDS)
    folds[tested] = dealer.of_claimants(np.flatnonzero(experience.claimed)[claims.origin[tested]])
    return folds


def _cross_validate(
    claims: LogClaims,
    folds: Ints,
    basis: Basis,
    fitter: Callable[[LogClaims, Basis], Fit],
    loss: CurveLoss,
) -> float:
    if folds.max() < _FOLDS - 1:
        raise FitError(f"cross-validation needs levels with {_LEAST_TESTED_CLAIMS} claimants")
    total = 0.0
    for fold in range(_FOLDS):
        test = claims.subset(folds == fold)
        total += test.size * loss(test, fitter(claims.subset(folds != fold), basis).model)
    return total / float(np.sum(folds >= 0))


def _distance(
    claims: LogClaims, curves: CoefficientCurves, other: SeverityCurve | None
) -> float | None:
    """The root mean square gap in log severity, over the claims and the levels 0.01 to 0.99."""
    if other is None:
        return None
    gap = curves.coefficients_at(_LEVELS) - other.curve.coefficients_at(_LEVELS)
    gram = claims.design.gram(claims.counts / claims.size)
    return float(np.sqrt(max(np.mean(np.sum((gap @ gram) * gap, axis=1)), 0)))
