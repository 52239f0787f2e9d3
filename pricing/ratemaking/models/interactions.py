"""Searching for interactions in the frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pricing.errors import FitError
from pricing.estimators.regression.fitting import Regression, descend
from pricing.estimators.regression.frequency import ClaimRecord, Frequency
from pricing.estimators.regression.level_design import LevelDesign, Pairing
from pricing.estimators.regression.likelihood import GlmFit
from pricing.estimators.regression.pair_scores import PairScores
from pricing.estimators.regression.penalties import Penalty
from pricing.estimators.regression.reml import Reml
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.models.caution import Caution
from pricing.ratemaking.models.misses import Misses
from pricing.ratemaking.models.records import claim_record
from pricing.ratemaking.randomness import Stream

MOST_PAIRS, SIGNIFICANCE = 5, 0.05

_MOST_LEVELS = 12
_FOLDS = 3


class Pair(NamedTuple):
    """An interaction that passed the test, with the `excess` for its penalty."""

    pairing: Pairing
    excess: float = 1.0


@dataclass(frozen=True)
class PairTest:
    """Which pairs of factors have claims that a fit without them does not explain."""

    experience: Experience
    design: LevelDesign
    record: ClaimRecord
    fit: GlmFit[Frequency]

    def passing(self, pairings: Sequence[Pairing]) -> list[Pair]:
        """By Benjamini and Hochberg's rule: 5% of those that pass are expected to be chance."""
        likelihood, predictor = self.record.likelihood, self.fit.model.predictor(self.design)
        dispersion = likelihood.dispersion(predictor, self.fit.parameters)
        by_class = (likelihood.loss(predictor)[1], likelihood.information(predictor))
        terms, misses = self.experience.encoding.interactions(pairings), None
        chances, excess = np.ones((2, len(pairings)))
        for at, (sums, information) in enumerate(self.design.pair_sums(pairings, *by_class)):
            scores = PairScores(sums, information, *terms[at].likeness)
            # An excess only raises the p-value, and takes a pass over the rows.
            if scores.p_value(dispersion) < SIGNIFICANCE:
                misses = misses or Misses(self.experience, predictor)
                cells = pairings[at].cells(self.design.terms)
                variance = misses.variance(cells, sums.size, fitted=False)
                excess[at] = max(scores.excess(variance) / dispersion, 1.0)
                chances[at] = scores.p_value(dispersion * excess[at])
        order = np.argsort(chances, kind="stable")
        ranks = np.arange(1, len(order) + 1)
        passed = ranks[chances[order] < SIGNIFICANCE * ranks / len(order)].max(initial=0)
        best = sorted(order[: min(passed, MOST_PAIRS)])
        return [Pair(pairings[at], float(excess[at])) for at in best]


def with_interactions(
    experience: Experience,
    record: ClaimRecord,
    penalties: list[Penalty],
    plain: GlmFit[Frequency],
) -> tuple[GlmFit[Frequency], list[Penalty]]:
    """The fit and its penalties with the pairs that pass, if together they predict better."""
    encoding, caution = experience.encoding, Caution.of(experience)
    design = encoding.level_design(experience.classes)
    test = experience.rule(PairTest)(experience, design, record, plain)
    if not (candidates := _candidates(experience)) or not (pairs := test.passing(candidates)):
        return plain, penalties
    pairings = [pair.pairing for pair in pairs]
    added = zip(caution.penalties(encoding.interactions(pairings)), pairs, strict=True)
    more = [*penalties, *(replace(penalty, excess=pair.excess) for penalty, pair in added)]
    wider = record.fit(experience.design, more, pairings, plain.regression, caution.careful)
    rivals = (
        (design, penalties, plain.regression),
        (design.paired(pairings), more, wider.regression),
    )
    seed = experience.spec.total.seed
    folds = Folds.for_fitting(caution.dealt, _FOLDS, seed, Stream.INTERACTION_FOLDS)
    gain = 0.0
    try:
        for fold in range(_FOLDS):
            trained, tested = (claim_record(experience, part) for part in folds.split(fold))
            without, with_them = (_held_out_loss(trained, tested, *rival) for rival in rivals)
            gain += without - with_them
    except FitError:
        return plain, penalties
    return (wider, more) if gain > 0 and wider.converged else (plain, penalties)


def _candidates(experience: Experience) -> list[Pairing]:
    encoding = experience.encoding
    sizes = {name: len(encoding.coarse_levels(name)) for name in encoding.factors}
    # A smooth factor's empty value is a level beside its bands.
    names = [x for x, size in sizes.items() if 1 < size <= _MOST_LEVELS + (x in encoding.coarse)]
    return [encoding.pairing(*pair) for pair in combinations(names, 2)]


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
