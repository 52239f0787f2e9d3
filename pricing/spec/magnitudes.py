"""The unit of each number in a spec, and the sizes that it usually has in that unit.

Refusals, warnings and the form all take their advice from here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum

from pricing.text import number_text


class Unit(Enum):
    """Each with the words that tell a user how to write it."""

    SHARE = "a share, so 15% is 0.15"
    PROBABILITY = "a probability, so 99.5% is 0.995"
    FACTOR = "a factor, so 5% more is 1.05 and 5% less is 0.95"
    TO_ULTIMATE = "a factor to ultimate, so a year that is 80% developed has 1.25"
    MULTIPLE = "a multiple, so 130% is 1.3"


@dataclass(frozen=True)
class Magnitude:
    """A number outside `low` to `high` was more likely written in another unit than meant."""

    unit: Unit
    low: float
    high: float

    @property
    def is_percentage(self) -> bool:
        """Whether people say it in percent."""
        return self.unit in (Unit.SHARE, Unit.PROBABILITY)

    def is_usual(self, value: float) -> bool:
        """A multiple of 0 is none at all, in any unit."""
        return self.low <= value <= self.high or (value == 0 and self.unit is Unit.MULTIPLE)

    def meant(self, value: float) -> float | None:
        """The usual value that this one would be in another unit, if there is one."""
        if self.unit is Unit.PROBABILITY:
            # The chance of the opposite, a return period, or percent.
            readings = [1 - value if value < 1 else 1 - 1 / value if value >= 100 else value / 100]
        elif self.unit is Unit.SHARE:
            is_factor = 0.5 < value < 2 and value != 1
            readings = [(value - 1 if self.low < 0 else abs(value - 1))] * is_factor
            readings += [value / 100, -value, -value / 100, value / 100 - 1]
        elif self.unit is Unit.TO_ULTIMATE and 0.4 < value < 100:
            readings = [(1 if value < 1 else 100) / value]
        else:
            readings = [1 + value] if abs(value) < 1 else [value / 100, 1 + value / 100]
        usual = (x for x in readings if self.low <= x <= self.high and x != value)
        return next((float(f"{x:.6g}") for x in usual), None)

    def advice(self, value: float) -> str:
        """One or two sentences on how to write it."""
        meant = self.meant(value)
        guess = "" if meant is None else f" Did you mean {number_text(meant)}?"
        return f"It is {self.unit.value}.{guess}"


_RELATIVITY = Magnitude(Unit.FACTOR, 0.3, 4)
MAGNITUDES = {
    "data.trend": Magnitude(Unit.FACTOR, 0.55, 1.95),
    "data.development": Magnitude(Unit.TO_ULTIMATE, 0.85, 40),
    "data.development_tail": Magnitude(Unit.FACTOR, 0.8, 1.95),
    "total.level": Magnitude(Unit.PROBABILITY, 0.5, 1),
    "total.sigma": Magnitude(Unit.SHARE, 0, 0.5),
    "total.reinsurance": Magnitude(Unit.MULTIPLE, 0.7, 8),
    "total.annual_trend": Magnitude(Unit.SHARE, -0.3, 0.5),
    "total.cost_of_capital": Magnitude(Unit.SHARE, 0, 0.5),
    "pricing.qpp_level": Magnitude(Unit.PROBABILITY, 0.5, 1),
    "pricing.floor": Magnitude(Unit.MULTIPLE, 0.3, 3),
    "tail.level": Magnitude(Unit.PROBABILITY, 0.5, 1),
    "tail.gamma": Magnitude(Unit.PROBABILITY, 0, 1),
    "table.fixed": _RELATIVITY,
    "table.selected": _RELATIVITY,
    "table.max_move": Magnitude(Unit.SHARE, 0, 1),
    "commercial.commission": Magnitude(Unit.SHARE, 0, 0.65),
    "commercial.expenses": Magnitude(Unit.SHARE, 0, 0.65),
    "commercial.profit": Magnitude(Unit.SHARE, -0.45, 0.45),
    "commercial.claims_handling": Magnitude(Unit.SHARE, 0, 0.45),
    "commercial.max_rise": Magnitude(Unit.SHARE, 0, 1),
    "commercial.max_fall": Magnitude(Unit.SHARE, 0, 0.65),
    "commercial.max_scale": Magnitude(Unit.FACTOR, 1, 4),
}


@dataclass(frozen=True)
class UnusualNumber:
    """`within` leads to it inside a key that holds a table, such as a factor and its level."""

    key: str
    within: tuple[str, ...]
    value: float

    @property
    def message(self) -> str:
        """What was written, and how to write it."""
        name = ".".join([self.key, *self.within])
        advice = MAGNITUDES[self.key].advice(self.value)
        return f"{name} = {number_text(self.value)} seems to be in the wrong unit. {advice}"


def magnitude_of(path: list[str]) -> Magnitude | None:
    """Of the key that a path through a spec leads to or into, be it a cover's."""
    return MAGNITUDES.get(".".join((path[2:] if path[:1] == ["covers"] else path)[:2]))


def unusual_numbers(document: Mapping[str, object]) -> Iterator[UnusualNumber]:
    """The numbers of a spec that are far from any usual size."""
    for key, magnitude in MAGNITUDES.items():
        title, name = key.split(".")
        section = document.get(title)
        numbers = dict(_numbers(section.get(name) if isinstance(section, Mapping) else None))
        # Inflation compounds, so an old period's trend may be large if it gets there in steps.
        compounds = key == "data.trend" and any(map(magnitude.is_usual, numbers.values()))
        for within, value in numbers.items():
            follows = compounds and _climbs_to(value, sorted(numbers.values()), magnitude.high)
            if not (magnitude.is_usual(value) or follows):
                yield UnusualNumber(key, within, value)


def _climbs_to(value: float, ordered: list[float], step: float) -> bool:
    reached = step
    for factor in ordered:
        reached = max(reached, factor * step) if factor <= reached else reached
    return step < value <= reached


def _numbers(value: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], float]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _numbers(inner, (*path, str(name)))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield path, value
