"""How far to trust the terms: fits of rising caution, averaged as held-out rows advise.

REML believes that rows are independent and that the likelihood is right, so on thin data it fits
noise. Each rung of the ladder multiplies the dispersion that it sees, and the last has no terms.
A mean of additive models is one additive model.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.fitting import Likelihood, Regression, descend
from pricing.estimators.regression.newton import minimise
from pricing.estimators.regression.penalties import Penalty
from pricing.estimators.regression.reml import Reml, Solution
from pricing.estimators.regression.stacking import stack

CAUTIONS = (1.0, 1.5, 2.5, 5.0)
FOLDS = 3

_USUAL_WEIGHTS = np.array([0.4, 0.3, 0.2, 0.1])
# Rungs are averaged, so none needs its strengths exactly.
_FIRST_UPDATES, _LATER_UPDATES = 5, 2
# From one rung to the next, a strength grows at least as the dispersion does.
_HEAD_START = 2.0
# A plain level whose claims all fell in one fold must still have a coefficient without it.
_OWN_SHARE = 1e-4

Rung = TypeVar("Rung")


class Part(NamedTuple):
    """Some of the rows, to be fitted or scored by themselves."""

    design: Design
    likelihood: Likelihood


class Fold(NamedTuple):
    """Without `trained`, a quadratic about the fit to all the rows stands for the other folds.

    That is quick, and near enough for counts. One large amount would leak through it.
    """

    tested: Part
    trained: Part | None = None


@dataclass(frozen=True)
class Quadratic:
    """A loss of ½βᵀ·gram·β − βᵀ·right, which stands for a likelihood near its maximum."""

    gram: Floats
    right: Floats

    @classmethod
    def near(cls, part: Part, coefficients: Floats) -> "Quadratic":
        """As a step of Fisher's scoring from these coefficients sees it."""
        predictor = part.design.times(coefficients)
        gram = part.design.gram(part.likelihood.information(predictor))
        slope = part.design.column_sums(part.likelihood.loss(predictor)[1])
        return cls(gram, gram @ coefficients - slope)

    @classmethod
    def summed(cls, parts: Sequence["Quadratic"], without: int | None = None) -> "Quadratic":
        """Of all the folds, or of those that train while one is tested."""
        shares = [_OWN_SHARE if at == without else 1.0 for at in range(len(parts))]
        return cls(
            np.asarray(sum(share * x.gram for share, x in zip(shares, parts, strict=True))),
            np.asarray(sum(share * x.right for share, x in zip(shares, parts, strict=True))),
        )


def regress_cautiously(
    whole: Part, folds: Sequence[Fold], penalties: Sequence[Penalty], top: Regression, flat: float
) -> Regression:
    """The weighted mean of the rungs. `top` is the first, and `flat` the last one's intercept."""
    design, likelihood = whole
    dispersion = likelihood.dispersion(design.times(top.coefficients), float(top.freedom.sum()))
    losses, predicted = [Quadratic.near(fold.tested, top.coefficients) for fold in folds], []
    for at, (tested, trained) in enumerate(folds):
        # The strengths start afresh, since those of `top` have seen the fold that is tested.
        loss = Quadratic.summed(losses, at)
        if trained is None:
            rungs = list(_climb(Reml.minimum, loss, dispersion, penalties, CAUTIONS))
        else:
            rungs = _climb_exactly(trained, loss, dispersion, penalties, top.coefficients)
        predictors = [tested.design.times(rung) for rung in rungs]
        predicted.append((tested.likelihood, np.column_stack(predictors)))
    weights = stack(predicted, _USUAL_WEIGHTS, flat, dispersion)

    def refined(rung: Solution) -> Floats:
        penalty = Reml(penalties, rung.strengths).matrix(design.columns)
        start = top.coefficients
        return descend(design, likelihood, start, penalty, rung.inverse, dispersion).parameters

    first = Solution(top.coefficients, top.inverse, top.freedom, True, top.strengths)
    last = np.append(flat, np.zeros(design.columns - 1))
    mean = average(first, Quadratic.summed(losses), dispersion, penalties, weights, last, refined)
    least, shift = _levelled(likelihood, design.times(mean.coefficients))
    mean.coefficients[0] += shift
    return Regression(
        mean.coefficients, mean.inverse, mean.freedom, least, top.converged, top.strengths, weights
    )


def average(
    first: Solution,
    loss: Quadratic,
    dispersion: float,
    penalties: Sequence[Penalty],
    weights: Floats,
    flat: Floats,
    refined: Callable[[Solution], Floats] = attrgetter("coefficients"),
) -> Solution:
    """The mean of the rungs by given weights.

    `flat` has the last one's coefficients. `refined` may improve on those of another.
    """
    highest = int(np.flatnonzero(weights[:-1]).max(initial=0))
    cautions = CAUTIONS[1 : highest + 1]
    coefficients, freedom = np.zeros((2, len(weights), len(loss.right)))
    coefficients[0], coefficients[-1] = first.coefficients, flat
    freedom[0], freedom[-1, 0] = first.freedom, 1
    inverse = weights[0] * first.inverse
    inverse[0, 0] += weights[-1] / loss.gram[0, 0]
    for at, rung in enumerate(
        _climb(Reml.solve, loss, dispersion, penalties, cautions, first.strengths), 1
    ):
        if weights[at]:
            coefficients[at], freedom[at] = refined(rung), rung.freedom
            inverse += weights[at] * rung.inverse
    mean = weights @ coefficients
    # Where the rungs disagree, that adds to the uncertainty within each.
    inverse += ((coefficients - mean).T * weights) @ (coefficients - mean) / dispersion
    return replace(first, coefficients=mean, inverse=inverse, freedom=weights @ freedom)


def _climb(
    solve: Callable[[Reml, Floats, Floats, float, int], Rung],
    loss: Quadratic,
    dispersion: float,
    penalties: Sequence[Penalty],
    cautions: Sequence[float],
    strengths: Floats | None = None,
) -> Iterator[Rung]:
    """Each rung starts from the strengths of the one before it."""
    for caution in cautions:
        if strengths is None:
            reml, updates = Reml(penalties), _FIRST_UPDATES
        else:
            reml, updates = Reml(penalties, strengths * _HEAD_START), _LATER_UPDATES
        yield solve(reml, loss.gram, loss.right, caution * dispersion, updates)
        strengths = reml.strengths


def _climb_exactly(
    part: Part, loss: Quadratic, dispersion: float, penalties: Sequence[Penalty], start: Floats
) -> list[Floats]:
    """The quadratic moves to each rung's own minimum. The first rung is done twice."""
    rungs: list[Floats] = []
    strengths = None
    for caution in (CAUTIONS[0], *CAUTIONS):
        [rung] = _climb(Reml.solve, loss, dispersion, penalties, [caution], strengths)
        penalty = Reml(penalties, rung.strengths).matrix(len(start))
        start = descend(*part, start, penalty, rung.inverse, dispersion).parameters
        loss = Quadratic(loss.gram, (loss.gram + penalty) @ start)
        strengths = rung.strengths if rungs else rung.strengths / _HEAD_START
        rungs.append(start)
    return rungs[1:]


def _levelled(likelihood: Likelihood, predictor: Floats) -> tuple[float, float]:
    """A mean of logarithms is low. Gives the least loss by any shift, and that shift."""

    def objective(shift: Floats) -> tuple[float, Floats, Floats]:
        loss, slope, curvature = likelihood.loss(predictor + shift[0])
        return loss, np.array([slope.sum()]), np.array([[curvature.sum()]])

    found = minimise(objective, np.zeros(1), 1e-9)
    return found.loss, float(found.parameters[0])
