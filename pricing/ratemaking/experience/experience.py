"""A portfolio's claims experience, in the compact form that every step works on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.estimators.design import Design
from pricing.estimators.frequency import Link
from pricing.estimators.log_claims import LogClaims
from pricing.notices import EXAMPLE_ROWS, Notice
from pricing.portfolio.classes import RiskClasses, classify
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.encoding import Encoding, encode
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.experience.groups import PolicyGroups, group_policies
from pricing.spec.sections import Spec

_LONGEST_LOGIT_EXPOSURE = 1.1
_LEAST_CLAIMANTS = 10


@dataclass(frozen=True)
class Experience:
    """Policies by risk class, with trended amounts. `example_rows` has one row for each class."""

    spec: Spec
    classes: RiskClasses
    groups: PolicyGroups
    example_rows: Ints
    link: Link
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, portfolio: Portfolio, spec: Spec, rows: Ints | None = None) -> "Experience":
        """`rows` numbers the policies as their source does."""
        classes, class_index = classify(portfolio, spec.model)
        amount = portfolio.amount * spec.data.trend
        groups = group_policies(class_index, portfolio.exposure, amount, portfolio.current_premium)
        rows = portfolio.position if rows is None else rows
        example_rows = np.empty(classes.size, dtype=np.intp)
        example_rows[class_index[::-1]] = rows[::-1]
        link, notices, cap = spec.model.frequency, [], spec.data.cap or np.inf
        if link == "auto":
            long = portfolio.exposure > _LONGEST_LOGIT_EXPOSURE
            link = "cloglog" if long.any() else "logit"
            message = (
                f"Exposures reach {groups.exposure.max():.3g} years, so the frequency model is "
                "cloglog, not logit."
            )
            notices += _notice("cloglog-chosen", message, rows[long], amount[long])
        excesses = amount[amount > cap] - cap
        message = (
            f"Amounts above the cap of {cap:,.2f}: {len(excesses):,}. The models and pure premiums "
            f"see them capped. Their excess of {excesses.sum():,.2f} stays in the total, so the "
            "loadings pay for it."
        )
        notices += _notice("capped", message, rows[amount > cap], excesses)
        return cls(spec, classes, groups, example_rows, link, tuple(notices))

    def with_groups(self, groups: PolicyGroups, spec: Spec | None = None) -> "Experience":
        """Other policies in the same classes: a training part, or a simulated year."""
        return replace(self, groups=groups, spec=spec or self.spec)

    @cached_property
    def figures(self) -> ClassFigures:
        """The totals of each class."""
        groups = self.groups
        policies, exposure, claimants, claim_total = (
            sum_by(groups.class_index, values, self.classes.size)
            for values in (
                groups.count,
                groups.count * groups.exposure,
                self.claimed,
                groups.amount,
            )
        )
        return ClassFigures(
            self.classes, policies, exposure, claimants, claim_total, self.example_rows
        )

    @property
    def weights(self) -> Floats:
        """What each class's premium is multiplied by in the total."""
        return self.figures.weights(self.spec.total)

    @cached_property
    def claimed(self) -> Flags:
        """Which groups are a claimant."""
        return self.groups.amount > 0

    @cached_property
    def claim_classes(self) -> Ints:
        """The class of each claimant."""
        return self.groups.class_index[self.claimed]

    @cached_property
    def claim_amounts(self) -> Floats:
        """The amount of each claimant as the models see it, which is after any cap."""
        return np.minimum(self.groups.amount[self.claimed], self.spec.data.cap or np.inf)

    @cached_property
    def excesses(self) -> Floats:
        """What the cap took off each amount that it cut."""
        excess = self.groups.amount[self.claimed] - self.claim_amounts
        return excess[excess > 0]

    @cached_property
    def log_claims(self) -> LogClaims:
        """The response of the expectile and quantile models."""
        return LogClaims(self.design, self.claim_classes, np.log(self.claim_amounts))

    @cached_property
    def design(self) -> Design:
        """One row a class."""
        return self.encoding.design(self.classes)

    @property
    def encoding(self) -> Encoding:
        """Which design column each level uses."""
        return self._encoded[0]

    @cached_property
    def _encoded(self) -> tuple[Encoding, list[Notice]]:
        self._require_claimants(1)
        encoding, notices = encode(self.figures, self.spec.model)
        self._require_claimants(len(encoding.columns))
        return encoding, notices

    def _require_claimants(self, columns: int) -> None:
        needed, claimants = max(_LEAST_CLAIMANTS, 2 * columns), len(self.claim_amounts)
        if claimants < needed:
            raise InputError(
                f"the portfolio has {claimants:,} claimants, and the model needs at least "
                f"{needed:,}; use more data or fewer levels"
            )

    def check(self) -> list[Notice]:
        """Refuse what no model could fit, and warn of each rule that was applied."""
        exposed = self.groups.exposure > 0
        self._require_claimants(1)
        if not (exposed & self.claimed).any() or not (exposed & ~self.claimed).any():
            raise InputError(
                "the claim probability needs policies with exposure both with and without a "
                "claim. If this is the claims file, name it in data.claims"
            )
        if (net := self.groups.amount.sum()) <= 0:
            raise InputError(f"the claim total is {net:,.2f}: recoveries outweigh the claims")
        return [*self.notices, *self._encoded[1]]


def _notice(code: str, message: str, rows: Ints, amounts: Floats) -> list[Notice]:
    found = Notice(code, message, len(rows), float(amounts.sum()), rows[:EXAMPLE_ROWS].tolist())
    return [found] if len(rows) else []
