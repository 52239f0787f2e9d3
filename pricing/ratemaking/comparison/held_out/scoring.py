"""One fold of the hold-out comparison: refit, rebalance, and score on unseen policies."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.gini import GiniIndex
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, gini_matrix
from pricing.ratemaking.comparison.held_out.deviance import Deviance, deviances
from pricing.ratemaking.comparison.held_out.flat import FlatScores, flat_scores
from pricing.ratemaking.comparison.held_out.lift import Lift, lifts
from pricing.ratemaking.comparison.selection_costs import held_out_costs
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.folds import split_by_time
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.models.fitted import Fitted, Models
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.restating import levelled_groups, without_drift, year_levels
from pricing.ratemaking.premiums.allocation import Shares, balance_method, share
from pricing.ratemaking.premiums.methods import TABLE, balanced_methods, models_needed
from pricing.ratemaking.premiums.reach import fit_within_reach, needs_total
from pricing.ratemaking.premiums.table.tabulation import Tabulation

LATEST = "latest"


@dataclass(frozen=True)
class FoldScore:
    """The indices in one test fold, and why any method has none."""

    gini: GiniMatrix
    failures: dict[str, str] = field(default_factory=dict)
    deviance: dict[str, Deviance] = field(default_factory=dict)
    lift: dict[str, Lift] = field(default_factory=dict)
    selections: dict[str, GiniIndex] = field(default_factory=dict)
    flat: FlatScores | None = None
    # The same on the amounts after data.cap, if there is one
    flat_capped: FlatScores | None = None


@dataclass(frozen=True)
class Refit:
    """What was learnt from one fold's training part, or in `failure` why nothing was.

    `solved` has the parameter with which each principle collects `total`. Nothing here depends on
    the table's rules or on the commercial terms, so a change to them needs no new one.
    """

    total: float
    models: dict[str, Fitted[object]] = field(default_factory=dict)
    solved: dict[str, float] = field(default_factory=dict)
    failure: str | None = None


def fold_names(experience: Experience) -> list[str]:
    """Folds are numbered from 1. With several years, one more tests the latest."""
    numbers = [str(fold + 1) for fold in range(experience.spec.compare.folds)]
    return numbers + [LATEST] * (bool(numbers) and experience.years > 1)


def fold_parts(fold: str, experience: Experience) -> tuple[Experience, PolicyGroups]:
    """The training part and the test policies."""
    groups, earlier = experience.groups, experience.years - 1
    if fold == LATEST:
        trained, tested = split_by_time(groups, experience.year == earlier)
        return replace(experience.with_groups(trained), years=earlier), tested
    trained, tested = experience.folds.split(int(fold) - 1)
    return experience.with_groups(trained), tested


def at_their_years(groups: PolicyGroups, models: Models) -> PolicyGroups:
    """With each exposure times its year's level, so that no premium gains by telling the year."""
    if (levels := year_levels(models)) is None or groups.year is None:
        return groups
    return replace(groups, exposure=groups.exposure * np.multiply(*levels)[groups.year])


def refit_fold(fold: str, experience: Experience, pure_premium: Floats, total: float) -> Refit:
    """The training part's total is the whole total times its share of the pure premium."""
    try:
        training, _ = fold_parts(fold, experience)
        part = float(training.weights @ pure_premium / (experience.weights @ pure_premium))
        return refit(training, part * total)
    except (FitError, InputError) as error:
        return Refit(total, failure=str(error))


def refit(training: Experience, total: float) -> Refit:
    """Fit the models and balance the principles on the training part alone."""
    models: dict[str, Fitted[object]] = {}
    for name in models_needed(training):
        if needs_total(name, training.spec):
            models[name] = fit_within_reach(training, models, total)
        else:
            models[name] = fit_model(name, training, models)
    risks = Risks(training.classes, training.design, models, training.spec.pricing)
    for method in balanced_methods(training.spec):
        # Scoring meets the same failure, and reports it.
        with suppress(FitError):
            balance_method(method, risks, training.weights, total)
    return Refit(total, models, {name: value for (name, _), value in risks.solved.items()})


def score_fold(fold: str, experience: Experience, learnt: Refit) -> FoldScore:
    """Price the test policies by every method, and see how each did."""
    failure, size = learnt.failure, experience.classes.size
    if failure is None:
        training, tested = fold_parts(fold, experience)
        try:
            risks, shares, failures = rebalance(experience, training, learnt)
            premiums = {method: found.premiums for method, found in shares.items()}
            tested = without_drift(tested, risks)
            # The latest year's level is one for all its rows, which moves no index.
            levelled = tested if fold == LATEST else at_their_years(tested, risks.models)
            matrix = gini_matrix(levelled, size, premiums)
            alike, cap = np.ones(size) * experience.classes.sizes, experience.spec.data.cap
            flat = flat_scores(levelled, alike, premiums)
            if fold == LATEST:
                return FoldScore(matrix, failures, flat=flat)
            table = shares[TABLE].table if TABLE in shares else None
            return FoldScore(
                matrix,
                failures,
                deviances(_levelled(experience.with_groups(tested), risks), risks),
                lifts(tested, size, premiums),
                held_out_costs(experience, table, levelled) if table else {},
                flat,
                _after_cap(levelled, cap, alike, premiums),
            )
        except (FitError, InputError) as error:
            failure = str(error)
    return FoldScore({}, dict.fromkeys(experience.spec.pricing.methods, failure))


def _after_cap(
    groups: PolicyGroups, cap: float | None, flat: Floats, premiums: Mapping[str, Floats]
) -> FlatScores | None:
    if cap is None:
        return None
    # Recoveries may outweigh what the cap leaves.
    with suppress(FitError):
        return flat_scores(groups.restated(cap, groups.exposure, 1.0), flat, premiums)
    return None


def _levelled(tested: Experience, risks: Risks) -> Experience:
    """The model and its flat rival both get the years' levels, so only the factors are judged."""
    return tested.with_groups(levelled_groups(tested, risks.models))


def rebalance(
    whole: Experience, training: Experience, learnt: Refit
) -> tuple[Risks, dict[str, Shares], dict[str, str]]:
    """The refitted models by class, each method's premiums, and why any has none."""
    spec, total, shares, failures = whole.spec, learnt.total, {}, {}
    solved = {(name, total): value for name, value in learnt.solved.items()}
    risks = Risks(training.classes, training.design, learnt.models, spec.pricing, solved)
    tabulation = Tabulation.of(spec, whole.encoding, whole.figures, whole.previous)
    tabulation = tabulation and replace(tabulation, encoding=training.encoding)
    for method in spec.pricing.methods:
        try:
            shares[method] = share(method, risks, training.weights, total, tabulation)
        except FitError as error:
            failures[method] = str(error)
    return risks, shares, failures
