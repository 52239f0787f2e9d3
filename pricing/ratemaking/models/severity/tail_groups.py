"""One tail measure for each tail group, as `kvar` and `cte` load by."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing import limits
from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints
from pricing.estimators.tails.measures import RELIABLE_KERNEL_SAMPLE, cte_premium
from pricing.estimators.tails.named import estimate_distribution
from pricing.notices import listed
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.levels import combinations
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.fitted import Fitted, Model, Models
from pricing.ratemaking.models.severity.annual_claims import annual_amounts, to_read_claimants
from pricing.ratemaking.models.summaries import ModelSummary


@dataclass(frozen=True)
class GroupValues:
    """A value for each listed combination of levels; `overall` serves any other."""

    factors: list[str]
    groups: list[list[str]]
    values: Floats
    overall: float

    def by_class(self, classes: RiskClasses) -> Floats:
        """The value of each class's group."""
        known = dict(zip(map(tuple, self.groups), self.values.tolist(), strict=True))
        groups, group_of_class = _groups(classes, self.factors)
        return np.array([known.get(tuple(group), self.overall) for group in groups])[group_of_class]


def _tail_var(experience: Experience, earlier: Models) -> Fitted[GroupValues]:
    """The kernel VaR."""
    tail = experience.spec.tail

    def measure(losses: Floats) -> float:
        return estimate_distribution(tail.kernel, losses).quantile(tail.level)

    return _by_group(experience, earlier, measure, tail.kernel, "kvar")


def _tail_cte(experience: Experience, earlier: Models) -> Fitted[GroupValues]:
    """The CTE-minimising premium."""
    tail = experience.spec.tail

    def measure(losses: Floats) -> float:
        return cte_premium(estimate_distribution(tail.cte_from, losses), tail.level, tail.gamma)

    return _by_group(experience, earlier, measure, tail.cte_from, "cte")


def _groups(classes: RiskClasses, names: list[str]) -> tuple[list[list[str]], Ints]:
    factors = [classes.factors[name] for name in names]
    index, examples = combinations([(f.codes, len(f.levels)) for f in factors], classes.size)
    return [[f.levels[f.codes[example]] for f in factors] for example in examples], index


def _by_group(
    experience: Experience,
    earlier: Models,
    measure: Callable[[Floats], float],
    estimator: str,
    method: str,
) -> Fitted[GroupValues]:
    spec, amounts = experience.spec, annual_amounts(experience, earlier)
    groups, group_of_class = _groups(experience.classes, spec.tail.group_by)
    if len(groups) > limits.TAIL_GROUPS:
        raise FitError(
            f"tail.group_by makes {len(groups):,} groups; the limit is {limits.TAIL_GROUPS}"
        )
    overall, group_of_claim = measure(amounts), group_of_class[experience.claim_classes]
    counts = np.bincount(group_of_claim, minlength=len(groups))
    values, own = np.full(len(groups), overall), counts >= spec.model.min_claims
    for group in np.flatnonzero(own & (len(groups) > 1)):
        try:
            values[group] = measure(amounts[group_of_claim == group])
        except FitError:
            own[group] = False
    names = [", ".join(group) or "all claims" for group in groups]
    small = own & (counts < RELIABLE_KERNEL_SAMPLE)
    troubles = {
        "tail-group-pooled": (~own, "no estimate of their own, so that of all claims is used"),
        "small-tail-sample": (
            small,
            f"fewer than {RELIABLE_KERNEL_SAMPLE} claims, so the estimate is rough",
        ),
    }
    notices = [
        experience.figures.notice(
            code,
            f"{method}: these tail groups have {trouble}: "
            f"{listed([names[at] for at in np.flatnonzero(concerned)])}.",
            concerned[group_of_class],
            int(concerned.sum()),
        )
        for code, (concerned, trouble) in troubles.items()
        if concerned.any()
    ]
    summary: ModelSummary = {
        "estimator": estimator,
        "level": spec.tail.level,
        "groups": [
            {"group": name, "count": count, "value": value}
            for name, count, value in zip(names, counts.tolist(), values.tolist(), strict=True)
        ],
    }
    return Fitted(GroupValues(list(spec.tail.group_by), groups, values, overall), summary, notices)


TAIL_VAR = Model("tail_var", _tail_var, to_read_claimants)
TAIL_CTE = Model("tail_cte", _tail_cte, to_read_claimants)
