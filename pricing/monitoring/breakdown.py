"""Actual and expected claims by group, in a form that adds up over tariffs and covers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.monitoring.significance import Tally

PeriodKind = Literal["month of loss", "month of start", "period"]
# A factor and one of its levels.
Label = tuple[str, str]


@dataclass(frozen=True)
class Breakdown:
    """One entry a label."""

    labels: list[Label]
    exposure: Floats
    counts: Tally
    amounts: Tally

    def summed(self, group: Ints, labels: list[Label]) -> "Breakdown":
        """Its entries in wider groups."""
        counts, amounts = (x.summed(group, len(labels)) for x in (self.counts, self.amounts))
        return Breakdown(labels, sum_by(group, self.exposure, len(labels)), counts, amounts)

    def take(self, kept: Flags) -> "Breakdown":
        """Some of its entries."""
        labels = [label for label, keep in zip(self.labels, kept, strict=True) if keep]
        counts, amounts = self.counts.take(kept), self.amounts.take(kept)
        return Breakdown(labels, self.exposure[kept], counts, amounts)

    def having_exposure(self) -> "Breakdown":
        """Without the entries of which nothing is expected."""
        return self.take(self.counts.expected > 1e-9)


def merged(parts: Sequence[Breakdown]) -> Breakdown:
    """Entries with the same label become one, in the order in which they first come."""
    labels = [label for part in parts for label in part.labels]
    place = {label: at for at, label in enumerate(dict.fromkeys(labels))}

    def joined(arrays: Sequence[Floats]) -> Floats:
        return np.concatenate([np.zeros(0), *arrays])

    def tally(tallies: list[Tally]) -> Tally:
        names = Tally.__dataclass_fields__
        return Tally(*(joined([getattr(each, name) for each in tallies]) for name in names))

    whole = Breakdown(
        labels,
        joined([part.exposure for part in parts]),
        tally([part.counts for part in parts]),
        tally([part.amounts for part in parts]),
    )
    return whole.summed(np.array([place[label] for label in labels], np.intp), list(place))


@dataclass(frozen=True)
class Mix:
    """A level's policy-years in the extract, and what they would be at the fitted mix."""

    now: float
    at_fitted_mix: float
    known: bool


@dataclass(frozen=True)
class Evidence:
    """Some rows of one cover, beside one tariff.

    `share_of_year` is how far the year has come. `net_claims` has the large claims in full.
    """

    overall: Breakdown
    periods_by: PeriodKind | None
    periods: Breakdown
    levels: Breakdown
    wider_bands: Breakdown
    tenths: Breakdown
    mix: dict[Label, Mix]
    risk_premium: float
    net_claims: float
    share_of_year: float
