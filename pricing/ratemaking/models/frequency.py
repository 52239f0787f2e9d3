"""The first part of the GLM: how often a policy claims."""

from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.regression.frequency import Frequency
from pricing.notices import Notice, listed
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Model, Models, likelihood_summary
from pricing.ratemaking.models.interactions import claim_record, with_interactions
from pricing.ratemaking.models.summaries import ModelSummary
from pricing.ratemaking.models.term_effects import term_effects


def _fit(experience: Experience, _: Models) -> Fitted[Frequency]:
    encoding, link = experience.encoding, experience.link
    notices: list[Notice] = []
    groups = experience.groups
    if link == "cloglog" and experience.bounds_certain_claims:
        groups = replace(groups, count=groups.count + _half_a_free_policy(experience, notices))
    record = claim_record(experience, groups)
    penalties = [penalty for term in encoding.terms() for penalty in term.penalties()]
    fit = record.fit(experience.design, penalties)
    if experience.spec.model.interactions == "auto":
        fit = with_interactions(experience, record, penalties, fit)
    found = fit.model.pairings
    described: ModelSummary = {
        "link": link,
        "terms": term_effects(experience, fit, fit.regression.freedom, found),
    }
    columns = encoding.columns + encoding.pair_columns(found)
    return Fitted(fit.model, described | likelihood_summary(columns, fit), notices)


def _half_a_free_policy(experience: Experience, notices: list[Notice]) -> Floats:
    """Spread over each level in which every policy claims, whose rate would else be infinite."""
    groups = experience.groups
    exposed, added = groups.count * (groups.exposure > 0), np.zeros(len(groups.count))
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
                "they claim is unknown. They are priced near what they cost; data.count would "
                "settle it."
            )
            notices.append(experience.figures.notice("all-claim", message, certain[factor.codes]))
    return added


FREQUENCY = Model("frequency", _fit)
