"""Searching for interactions in the frequency."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pricing.errors import FitError
from pricing.estimators.regression.fitting import Regression, descend
from pricing.estimators.regression.frequency import ClaimRecord, Frequency, pair_penalties
from pricing.estimators.regression.level_design import LevelDesign, Pairing
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.pair_scores import interaction_p_value
from pricing.estimators.regression.penalties import Penalty
from pricing.estimators.regression.reml import Reml
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.models.caution import Caution
from pricing.ratemaking.models.records import claim_record
from pricing.ratemaking.randomness import Stream

_MOST_LEVELS, _MOST_PAIRS = 12, 5
_SIGNIFICANCE = 0.05
_FOLDS = 3


def with_interactions(
    experience: Experience,
    record: ClaimRecord,
    penalties: Sequence[Penalty],
    plain: GlmFit[Frequency],
) -> GlmFit[Frequency]:
    """The fit with the pairs that pass a score test, if together they predict better."""
    design = experience.encoding.level_design(experience.classes)
    if not (pairings := _significant(experience, design, record, plain)):
        return plain
    careful = Caution.of(experience).careful
    wider = record.fit(experience.design, penalties, pairings, plain.regression, careful)
    rivals = (
        (design, penalties, plain.regression),
        (
            design.paired(pairings),
            [*penalties, *pair_penalties(design, pairings)],
            wider.regression,
        ),
    )
    seed = experience.spec.total.seed
    folds = Folds.for_fitting(experience.groups, _FOLDS, seed, Stream.INTERACTION_FOLDS)
    gain = 0.0
    try:
        for fold in range(_FOLDS):
            trained, tested = (claim_record(experience, part) for part in folds.split(fold))
            without, with_them = (_held_out_loss(trained, tested, *rival) for rival in rivals)
            gain += without - with_them
    except FitError:
        return plain
    return wider if gain > 0 and wider.converged else plain


def _significant(
    experience: Experience, design: LevelDesign, record: ClaimRecord, fit: GlmFit[Frequency]
) -> list[Pairing]:
    encoding, likelihood = experience.encoding, record.likelihood
    names = [x for x in encoding.factors if 1 < len(encoding.coarse_levels(x)) <= _MOST_LEVELS]
    pairings = [encoding.pairing(*pair) for pair in combinations(names, 2)]
    predictor = fit.model.predictor(design)
    dispersion = likelihood.dispersion(predictor, fit.parameters)
    dispersion *= _clustering(experience, design, fit.model)
    scores = likelihood.loss(predictor)[1] / dispersion
    information = likelihood.information(predictor) / dispersion
    chances = [interaction_p_value(*x) for x in design.pair_sums(pairings, scores, information)]
    best = np.argsort(chances, kind="stable")[:_MOST_PAIRS]
    return [pairings[at] for at in sorted(best) if chances[at] < _SIGNIFICANCE / len(pairings)]


def _clustering(experience: Experience, design: LevelDesign, model: Frequency) -> float:
    """How much more the customers' claims vary than they would if their rows were independent."""
    groups = experience.groups
    if groups.customers is None:
        return 1.0
    if groups.claims is None:
        chances = model.over_exposure(design, groups.class_index, groups.exposure)
        misses = experience.claimed - chances
    else:
        misses = groups.claims - model.rate(design)[groups.class_index] * groups.exposure
    return max(float(np.sum((misses @ groups.customers) ** 2) / (groups.count @ misses**2)), 1.0)


def _held_out_loss(
    trained: ClaimRecord,
    tested: ClaimRecord,
    design: LevelDesign,
    penalties: Sequence[Penalty],
    whole: Regression,
) -> float:
    """Refit at the strengths that all the policies chose."""
    penalty = Reml(penalties, whole.strengths).matrix(design.columns)
    found = descend(design, trained.likelihood, whole.coefficients, penalty, whole.inverse, 2.0)
    return tested.likelihood.loss(design.times(found.parameters))[0]
