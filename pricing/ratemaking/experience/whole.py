"""Whole policies of several covers, each of which has an experience of its own."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.previous.table import PreviousTable
from pricing.spec.covers import WHOLE

NOT_HELD = -1


@dataclass(frozen=True)
class WholeExperience(Experience):
    """A policy's amount and current premium are sums over its covers. No model is fitted to it.

    Policies share a class if they hold the same covers and share a class in each. `cover_classes`
    gives that class, or NOT_HELD. `flat` names the covers with too few claims for a model.
    `cover_amounts` has each cover's retained amount in each group.
    """

    covers: Mapping[str, Experience] = field(default_factory=dict)
    cover_classes: Mapping[str, Ints] = field(default_factory=dict)
    cover_amounts: Mapping[str, Floats] = field(default_factory=dict)
    flat: tuple[str, ...] = ()

    @property
    def encoding(self) -> Encoding:
        """It has no columns, and keeps only the bands that its factors are shown in."""
        scales = {name: asdict(scale) for name, scale in self.classes.scales.items()}
        return Encoding([], {}, {}, {}, {}, scales=scales)

    @property
    def retained_amounts(self) -> Floats:
        return np.asarray(np.sum([*self.cover_amounts.values()], axis=0))

    def summed(self, rates: Mapping[str, Floats]) -> Floats:
        """By class, the sum over the covers held of a figure that each has by its own classes."""
        held = [np.append(x, 0.0)[self.cover_classes[name]] for name, x in rates.items()]
        return np.asarray(np.sum(held, axis=0))


def named_covers(experience: Experience) -> Mapping[str, Experience]:
    """The covers that the spec lists, which may be none."""
    return experience.covers if isinstance(experience, WholeExperience) else {}


def modelled_covers(experience: Experience) -> Mapping[str, Experience]:
    """What models are fitted to: each cover, or an experience that is its own only cover."""
    return named_covers(experience) or {WHOLE: experience}


def previous_of(experience: Experience) -> dict[str, PreviousTable]:
    """By cover, the previous rating tables that `with_previous` gave it."""
    return {name: x.previous for name, x in modelled_covers(experience).items() if x.previous}


def with_previous(experience: Experience, tables: Mapping[str, PreviousTable]) -> Experience:
    """A copy in which each cover has its previous rating table, if there is one."""
    if not tables:
        return experience
    if not isinstance(experience, WholeExperience):
        return replace(experience, previous=tables[WHOLE])
    covers = {name: replace(x, previous=tables.get(name)) for name, x in experience.covers.items()}
    return replace(experience, covers=covers)
