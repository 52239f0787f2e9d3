"""The first part of the GLM: how often a policy claims."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.frequency import ClaimRecord, Frequency
from pricing.estimators.regression.likelihood import GlmFit
from pricing.notices import Notice, listed
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.models.caution import Caution, ladder_summary
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary
from pricing.ratemaking.models.interactions import with_interactions
from pricing.ratemaking.models.misses import Misses
from pricing.ratemaking.models.records import claim_record
from pricing.ratemaking.models.repeats import mean_episode, of_episodes, repeat_notices
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.models.term_effects import term_effects
from pricing.ratemaking.models.tweedie import as_frequency, with_variance


def _fit(experience: Experience, _: Models) -> Fitted[Frequency]:
    experience = with_variance(experience) if experience.is_tweedie else experience
    encoding, link = experience.encoding, experience.link
    notices: list[Notice] = []
    groups = experience.groups
    if link == "cloglog" and experience.bounds_certain_claims:
        groups = replace(groups, count=groups.count + _half_a_free_policy(experience, notices))
    fit = cautious_frequency(experience, groups)
    fit = as_frequency(experience, fit) if experience.is_tweedie else fit
    notices += repeat_notices(fit.model, experience)
    found = fit.model.pairings
    described: ModelSummary = {
        "link": link,
        "terms": term_effects(experience, fit, found),
    }
    if (variance := experience.variance) is not None:
        described["link"] = "tweedie"
        described["tweedie"] = {"power": variance.power, "dispersion": variance.dispersion}
    if fit.model.episodes is not None:
        described["claims_per_episode"] = mean_episode(fit.model, experience)
    described |= ladder_summary(fit.regression.weights)
    columns = encoding.columns + encoding.pair_columns(found)
    return Fitted(fit.model, described | likelihood_summary(columns, fit), notices)


def cautious_frequency(experience: Experience, groups: PolicyGroups) -> GlmFit[Frequency]:
    """The fit, with its interactions, its ladder and its episodes."""
    fit = _with_caution(experience, groups, experience.spec.model.interactions == "auto")
    if (claimed := of_episodes(fit.model, experience)) is None:
        return fit
    episodes = _with_caution(claimed, claimed.groups, search=False).model.coefficients
    return replace(fit, model=replace(fit.model, episodes=episodes))


def _with_caution(experience: Experience, groups: PolicyGroups, search: bool) -> GlmFit[Frequency]:
    """`search` is for interactions."""
    record, caution = claim_record(experience, groups), Caution.of(experience)
    penalties = caution.penalties(experience.encoding.terms())
    if penalties:
        penalties = caution.floored(penalties, _evidence(experience))
    fit = record.fit(experience.design, penalties, careful=caution.careful)
    if penalties and groups.customers is not None:
        misses = Misses(experience, fit.model.predictor(experience.design))
        penalties = misses.with_clustering(penalties)
        fit = record.fit(experience.design, penalties, near=fit.regression)
    if search:
        fit, penalties = with_interactions(experience, record, penalties, fit)
    if (folds := caution.folds()) and penalties:
        # A fold in which every policy claims, or none does, has no likelihood to judge by.
        with suppress(FitError):
            parts = [_compact(experience, folds.tested(at)) for at in range(folds.count)]
            fit = record.with_caution(experience.design, penalties, fit, parts)
    return fit


def _evidence(experience: Experience) -> Floats:
    """By design column, its claims, or those that the usual rate would give it if more."""
    design, exposure = experience.design, experience.figures.exposure
    claims = experience.class_claims
    usual = exposure * claims.sum() / exposure.sum()
    return np.maximum(design.column_sums(claims), design.column_sums(usual))


def _compact(experience: Experience, groups: PolicyGroups) -> tuple[Ints, ClaimRecord]:
    """The classes that these groups are in, and their record among just those."""
    present = np.bincount(groups.class_index) > 0
    groups = replace(groups, class_index=(np.cumsum(present) - 1)[groups.class_index])
    return np.flatnonzero(present), claim_record(experience, groups, int(present.sum()))


def _half_a_free_policy(experience: Experience, notices: list[Notice]) -> Floats:
    """Spread over each level in which every policy claims, whose rate would else be infinite."""
    groups = experience.groups
    exposed, added = groups.count * (groups.exposure > 0), np.zeros(len(groups.count))
    data = experience.spec.data
    remedy = 'model.frequency = "poisson"' if data.count or data.claims else "data.count"
    for name, factor in experience.classes.factors.items():
        level, size = factor.codes[groups.class_index], len(factor.levels)
        policies = sum_by(level, exposed, size)
        certain = (policies > 0) & (sum_by(level, exposed * ~experience.claimed, size) == 0)
        if name not in experience.encoding.kinds:
            # A rarer level has no coefficient of its own.
            certain &= policies >= experience.spec.model.min_claims
        if certain.any():
            added += exposed * (certain / np.maximum(2 * policies, 1))[level]
            message = (
                f"Every policy claimed where '{name}' is "
                f"{listed([factor.levels[at] for at in np.flatnonzero(certain)])}, so how often "
                f"they claim is unknown. They are priced near what they cost; {remedy} would "
                "settle it."
            )
            notices.append(experience.figures.notice("all-claim", message, certain[factor.codes]))
    return added


FREQUENCY = Model("frequency", _fit)
