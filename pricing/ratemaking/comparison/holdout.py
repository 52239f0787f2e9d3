"""One fold of the hold-out comparison: refit, rebalance, and score on unseen policies."""

from dataclasses import dataclass, field, replace

from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.deviance import Deviance, deviances
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, gini_matrix
from pricing.ratemaking.comparison.lift import Lift, lifts
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import split
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import fit_model
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import share
from pricing.ratemaking.premiums.methods import models_needed
from pricing.ratemaking.premiums.tabulation import Tabulation


@dataclass(frozen=True)
class FoldScore:
    """The indices in one test fold, and why any method has none."""

    gini: GiniMatrix
    failures: dict[str, str] = field(default_factory=dict)
    deviance: dict[str, Deviance] = field(default_factory=dict)
    lift: dict[str, Lift] = field(default_factory=dict)


def score_fold(fold: int, experience: Experience, pure_premium: Floats, total: float) -> FoldScore:
    """The training part's total is the whole total times its share of the pure premium."""
    spec, size = experience.spec, experience.classes.size
    trained, tested = split(experience.groups, spec.compare.folds, fold, spec.total.seed)
    training = experience.with_groups(trained)
    part = float(training.weights @ pure_premium / (experience.weights @ pure_premium))
    try:
        risks, premiums, failures = refit(experience, training, part * total)
        return FoldScore(
            gini_matrix(tested, size, premiums),
            failures,
            deviances(experience.with_groups(tested), risks),
            lifts(tested, size, premiums),
        )
    except (FitError, InputError) as error:
        return FoldScore({}, dict.fromkeys(spec.pricing.methods, str(error)))


def refit(
    whole: Experience, training: Experience, total: float
) -> tuple[Risks, dict[str, Floats], dict[str, str]]:
    """From the training part alone: the models, each method's premiums, and why any has none."""
    spec, premiums, failures = whole.spec, {}, {}
    models: dict[str, Fitted[object]] = {}
    for name in models_needed(training):
        models[name] = fit_model(name, training, models)
    risks = Risks(training.classes, training.design, models, spec.pricing)
    tabulation = Tabulation.of(spec, whole.encoding, whole.figures)
    tabulation = tabulation and replace(tabulation, encoding=training.encoding)
    for method in spec.pricing.methods:
        try:
            premiums[method] = share(method, risks, training.weights, total, tabulation).premiums
        except FitError as error:
            failures[method] = str(error)
    return risks, premiums, failures
