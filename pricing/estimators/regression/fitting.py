"""Maximising a likelihood that depends on Xβ, with or without penalties."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.newton import Minimum, inverse, minimise, solve_near
from pricing.estimators.regression.penalties import Penalty
from pricing.estimators.regression.reml import PENALTY_NOISE, Reml, Solution, invert

_QUICK_STEPS, _NEWTON_STEPS, _CAREFUL_STEPS = 15, 60, 40
_HALVINGS = 30
_SAME_WEIGHT = 0.05


class Likelihood(Protocol):
    """Each takes every class's linear predictor. The first two leave the dispersion out."""

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        """The negative log-likelihood, and by class its slope and a positive curvature."""

    def information(self, predictor: Floats) -> Floats:
        """The expected curvature."""

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        """φ, after a fit with this many degrees of freedom."""


@dataclass(frozen=True)
class Regression:
    """`inverse` times the dispersion is the covariance. `freedom` is by column.

    `weights` are those of the ladder's rungs, if it is their mean.
    """

    coefficients: Floats
    inverse: Floats
    freedom: Floats
    loss: float
    converged: bool
    strengths: Floats = field(default_factory=lambda: np.zeros(0))
    weights: Floats | None = None


def regress(design: Design, likelihood: Likelihood, start: Floats, tolerance: float) -> Regression:
    """Fit by maximum likelihood, with no penalty."""

    def objective(coefficients: Floats) -> tuple[float, Floats, Floats]:
        loss, slope, curvature = likelihood.loss(design.times(coefficients))
        return loss, design.column_sums(slope), design.gram(curvature)

    found = minimise(objective, start, tolerance)
    information = design.gram(likelihood.information(design.times(found.parameters)))
    freedom = np.ones(design.columns)
    return Regression(found.parameters, inverse(information), freedom, found.loss, found.converged)


def descend(
    design: Design,
    likelihood: Likelihood,
    start: Floats,
    penalty: Floats,
    nearly: Floats,
    tolerance: float,
) -> Minimum:
    """Minimise the loss + ½βᵀ·penalty·β, given `nearly` the inverse of its Hessian."""

    def objective(coefficients: Floats) -> tuple[float, Floats, Floats]:
        loss, slope, curvature = likelihood.loss(design.times(coefficients))
        pull = penalty @ coefficients
        return loss + float(coefficients @ pull) / 2, design.column_sums(slope) + pull, curvature

    def solver(curvature: Floats, gradient: Floats) -> Floats:
        def hessian_times(move: Floats) -> Floats:
            return design.column_sums(curvature * design.times(move)) + penalty @ move

        return solve_near(hessian_times, nearly.dot, gradient)

    return minimise(objective, start, tolerance, noise=PENALTY_NOISE, solver=solver)


def regress_penalised(
    design: Design,
    likelihood: Likelihood,
    start: Floats,
    penalties: Sequence[Penalty],
    strengths: Floats | None = None,
    careful: bool = True,
) -> Regression:
    """Choose the strengths on each Newton step's quadratic, from `strengths` if they are given.

    On heavy tails those steps can overshoot and go round. If `careful`, a slower search then
    starts again.
    """
    reml, coefficients, freedom = Reml(penalties, strengths), start, 1.0
    predictor = design.times(coefficients)
    loss, slope, _ = likelihood.loss(predictor)
    weights = np.zeros(design.classes)
    for step in range(_QUICK_STEPS if careful else _NEWTON_STEPS):
        information = likelihood.information(predictor)
        if not (careful and step) or _have_moved(weights, information):
            weights, gram = information, design.gram(information)
        right = gram @ coefficients - design.column_sums(slope)
        dispersion = likelihood.dispersion(predictor, freedom)
        solution = reml.solve(gram, right, dispersion, updates=min(2 + 2 * step, 8))
        penalty, move = reml.matrix(design.columns), solution.coefficients - coefficients
        before, freedom = loss + coefficients @ penalty @ coefficients / 2, solution.freedom.sum()
        for _ in range(_HALVINGS):
            trial = coefficients + move
            with np.errstate(all="ignore"):
                predictor = design.times(trial)
                loss, slope, _ = likelihood.loss(predictor)
            if (gain := before - loss - trial @ penalty @ trial / 2) > -1e-9 * abs(before):
                break
            move /= 2
        coefficients = trial
        if settled := bool(solution.settled and gain < 0.01 * dispersion):
            break
    if careful and not settled:
        solution, settled = _settle(design, likelihood, start, penalties), True
        coefficients = solution.coefficients
        penalty = Reml(penalties, solution.strengths).matrix(design.columns)
    found = descend(design, likelihood, coefficients, penalty, solution.inverse, 1e-9)
    loss = found.loss - float(found.parameters @ penalty @ found.parameters) / 2
    converged = settled and found.converged
    return Regression(
        found.parameters, solution.inverse, solution.freedom, loss, converged, solution.strengths
    )


def _have_moved(weights: Floats, information: Floats) -> bool:
    """XᵀWX is most of a large fit's time, and in the last steps it hardly changes."""
    return bool(np.any(np.abs(information - weights) > _SAME_WEIGHT * weights))


def _settle(
    design: Design, likelihood: Likelihood, start: Floats, penalties: Sequence[Penalty]
) -> Solution:
    """Move the strengths only from the minimum for the last ones, and by less and less."""
    strengths, coefficients, freedom = Reml(penalties).strengths, start, 1.0
    for step in range(_CAREFUL_STEPS):
        reml = Reml(penalties, strengths)
        penalty, predictor = reml.matrix(design.columns), design.times(coefficients)
        nearly = invert(design.gram(likelihood.information(predictor)) + penalty)
        coefficients = descend(design, likelihood, coefficients, penalty, nearly, 1e-6).parameters
        predictor = design.times(coefficients)
        gram = design.gram(likelihood.information(predictor))
        dispersion = likelihood.dispersion(predictor, freedom)
        solution = reml.solve(gram, (gram + penalty) @ coefficients, dispersion, updates=3)
        if solution.settled:
            break
        freedom = float(solution.freedom.sum())
        strengths = strengths * (solution.strengths / strengths) ** (10 / (10 + step))
    return replace(solution, coefficients=coefficients)
