"""How earlier releases priced, where a later one corrected the method.

A stored run keeps its meaning, so it is computed and quoted by the rules that made it. The main
path knows only today's rules: each old one is an override here.
"""

from typing import ClassVar

from pricing.ratemaking.experience.experience import Experience

FIRST_RELEASE, SECOND_RELEASE = "0.1.0", "0.2.0"


class SecondReleaseExperience(Experience):
    """The methods of version 0.2.0."""


class FirstReleaseExperience(SecondReleaseExperience):
    """The methods of version 0.1.0, before two corrections to `cloglog`."""

    bounds_certain_claims: ClassVar[bool] = False

    @property
    def annualises(self) -> bool:
        return False


_EXPERIENCES = {FIRST_RELEASE: FirstReleaseExperience, SECOND_RELEASE: SecondReleaseExperience}


def experience_kind(version: str) -> type[Experience]:
    """The class whose methods are those of the release that made a run."""
    return _EXPERIENCES.get(version, Experience)


def is_earlier(version: str) -> bool:
    """Whether a run of this version may lack figures that runs now give."""
    return version in _EXPERIENCES
