"""Where policies claim again more often, or less, than a Poisson count would have them."""

from dataclasses import replace

import numpy as np

from pricing.estimators.regression.claimants import Claimants
from pricing.estimators.regression.frequency import Frequency
from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience


def of_episodes(model: Frequency, experience: Experience) -> Experience | None:
    """If too few policies claimed: who did, with the claims expected of each as its exposure.

    A frequency fitted to that is the episodes per claim.
    """
    claimants = _claimants(model, experience)
    if claimants is None or claimants.expected <= claimants.observed:
        return None
    if not claimants.far_from_poisson():
        return None
    groups = replace(experience.groups, exposure=claimants.claims, claims=None)
    return experience.restated(groups, link="cloglog")


def mean_episode(model: Frequency, experience: Experience) -> float:
    """The claims expected of the whole portfolio, over its episodes."""
    design, exposure = experience.design, experience.figures.exposure
    return float(exposure @ model.rate(design) / (exposure @ model.episode_rate(design)))


def repeat_notices(model: Frequency, experience: Experience) -> list[Notice]:
    """A column that only says whether a policy claimed passes for a count."""
    claimants = _claimants(model, experience) if np.all(experience.claim_counts <= 1) else None
    if claimants is None or not claimants.far_from_poisson():
        return []
    message = (
        "No row has more than one claim, though claims this frequent would repeat. The model "
        f"expects {claimants.expected:,.0f} rows to claim, and {claimants.observed:,.0f} did. "
        "The pure premiums hold, but the chance of a claim is too low, and most methods share the "
        "margin by it. If the counts only say whether a policy claimed, set "
        'model.frequency = "cloglog".'
    )
    return [Notice("no-repeat-claims", message)]


def _claimants(model: Frequency, experience: Experience) -> Claimants | None:
    """None without counts. Nor does a rating cell show how many claimants it had."""
    groups = experience.groups
    if groups.claims is None or experience.cells or not experience.finds_episodes:
        return None
    claims = model.rate(experience.design)[groups.class_index] * groups.exposure
    observed = float(groups.count @ ((groups.claims > 0) & (groups.exposure > 0)))
    return Claimants(claims, groups.count, observed)
