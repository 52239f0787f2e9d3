"""Solving Σ w·P = C for one parameter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats

TOLERANCE = 1e-9

_PRECISION = 1e-13
_ITERATIONS = 200


class TotalTooHighError(FitError):
    """No parameter collects as much as the total."""


@dataclass(frozen=True)
class Balance:
    """The total to collect, each class's weight in it, and each class's least premium."""

    total: float
    weights: Floats
    least_premium: Floats

    def collected(self, premiums: Floats) -> float:
        """The total that these premiums give, after the floor."""
        return float(self.weights @ np.maximum(premiums, self.least_premium))

    def check_floor(self) -> None:
        """Refuse a floor that leaves nothing to share."""
        floored = self.collected(np.zeros(len(self.weights)))
        if floored > self.total * (1 + TOLERANCE):
            raise FitError(
                f"pricing.floor alone collects {floored:,.2f}, more than the total of "
                f"{self.total:,.2f}"
            )

    def solve_linear(self, start: Floats, margin: Floats) -> float:
        """α in start + α·margin. With a floor the sum is convex, so Newton's method ends."""
        loading = (self.total - float(self.weights @ start)) / float(self.weights @ margin)
        for _ in range(_ITERATIONS):
            premiums = start + loading * margin
            surplus = self.collected(premiums) - self.total
            slope = float(self.weights @ (margin * (premiums > self.least_premium)))
            if abs(surplus) <= _PRECISION * self.total or slope <= 0:
                break
            loading -= surplus / slope
        return loading

    def search(
        self, premiums: Callable[[float], Floats], trials: Floats, steps: bool, advice: str = ""
    ) -> float:
        """The parameter at the first crossing of the total along rising trial values.

        Where the sum moves in `steps`, it is one at which the total is covered.
        """

        def surplus(parameter: float) -> float:
            return self.collected(premiums(parameter)) / self.total - 1

        found: list[float] = []
        for at, trial in enumerate(trials.tolist()):
            found.append(surplus(trial))
            if found[-1] < -_PRECISION:
                continue
            if at == 0 and found[0] > TOLERANCE:
                raise self._out_of_reach("lowest", found[0], "")
            if at == 0:
                return float(trial)
            if steps:
                return _covering_step(surplus, float(trials[at - 1]), trial)
            return root_between(surplus, float(trials[at - 1]), trial, found[-2], found[-1])
        # A curve that turns down again can peak between two trials.
        peak = int(np.argmax(found))
        around = np.linspace(trials[max(peak - 1, 0)], trials[min(peak + 1, len(trials) - 1)], 41)
        highest = max(map(surplus, around.tolist()))
        if highest >= 0:
            return self.search(premiums, around, steps, advice)
        raise self._out_of_reach("highest", max(highest, found[peak]), advice)

    def _out_of_reach(self, which: str, surplus: float, advice: str) -> FitError:
        return (TotalTooHighError if surplus < 0 else FitError)(
            f"the total of {self.total:,.2f} is out of reach: the {which} that this method can "
            f"collect is {(1 + surplus) * self.total:,.2f}{advice}"
        )


def root_between(
    surplus: Callable[[float], float], low: float, high: float, under: float, over: float
) -> float:
    """False position, halving the value at an end that has stuck (the Illinois rule)."""
    last_side, middle = 0, high
    for _ in range(_ITERATIONS):
        middle = low + (high - low) * float(np.clip(under / (under - over), 1e-3, 1 - 1e-3))
        value = surplus(middle)
        if abs(value) <= _PRECISION or not low < middle < high:
            break
        if value > 0:
            high, over, under, last_side = middle, value, under / (1 + (last_side > 0)), 1
        else:
            low, under, over, last_side = middle, value, over / (1 + (last_side < 0)), -1
    return high if surplus(high) <= _PRECISION else middle


def _covering_step(surplus: Callable[[float], float], low: float, high: float) -> float:
    while high - low > 1e-13:
        middle = (low + high) / 2
        low, high = (low, middle) if surplus(middle) >= -_PRECISION else (middle, high)
    # On the edge of a step, rounding on another machine could price the step before it.
    covered = surplus(high)
    inside = (high + nudge for nudge in (1e-9, 1e-10, 1e-11, 1e-12) if high + nudge < 1)
    return next((trial for trial in inside if surplus(trial) == covered), high)
