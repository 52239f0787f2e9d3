"""Cutting a column of numbers into levels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.text import number_text

_MOST_VALUES = 40
_ENDS = np.array([0.002, 0.005, 0.01, 0.02])
_SHARES = np.concatenate([_ENDS, np.arange(1, 40) / 40, 1 - _ENDS[::-1]])
_FAR = 0.1


@dataclass(frozen=True)
class Scale:
    """A cut starts the next level. `span` is the least and the greatest value that was fitted."""

    cuts: list[float]
    labels: list[str]
    span: list[float] | None = None

    def bounds(self) -> dict[str, list[float | None]]:
        """Each level's lower and upper end; None where it is open."""
        ends = pairwise([None, *self.cuts, None])
        return {label: list(pair) for label, pair in zip(self.labels, ends, strict=False)}

    @property
    def plausible(self) -> list[float] | None:
        """The least and the greatest value that is priced without remark."""
        if self.span is None:
            return None
        low, high = self.span
        margin = _FAR * (high - low)
        return [max(low - margin, 0.0) if low >= 0 else low - margin, high + margin]

    def far_outside(self, values: Floats) -> np.ndarray:
        """The values that are probably mistakes, such as an age of −1 or 999."""
        low, high = self.plausible or (-np.inf, np.inf)
        return (values < low) | (values > high)


def band_names(breaks: list[float]) -> list[str]:
    """'<25', '25 to <40', '40+': a break starts the next band."""
    edges = [number_text(edge) for edge in breaks]
    return [
        f"<{edges[0]}",
        *(f"{low} to <{high}" for low, high in pairwise(edges)),
        f"{edges[-1]}+",
    ]


def choose_scale(values: Floats, exposure: Floats, breaks: list[float] | None = None) -> Scale:
    """At the given breaks; or each value if they are few, and else about 45 bands.

    `values` are distinct, and NaN for empty.
    """
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    values, exposure = values[order], exposure[order]
    span = [float(values[0]), float(values[-1])] if len(values) else None
    if breaks is None and len(values) <= _MOST_VALUES:
        return Scale(values[1:].tolist(), list(map(number_text, values.tolist())), span)
    breaks = _quantile_cuts(values, exposure) if breaks is None else breaks
    return Scale(breaks, band_names(breaks), span)


def _quantile_cuts(values: Floats, exposure: Floats) -> list[float]:
    weights = exposure if exposure.any() else np.ones(len(values))
    # Rounding keeps a tie from being decided by the order of a sum.
    under = np.round(np.cumsum(weights) / weights.sum(), 9)
    raw = np.unique(values[np.minimum(np.searchsorted(under, _SHARES) + 1, len(values) - 1)])
    gaps = np.diff(raw, prepend=values[0], append=values[-1])
    reach = 0.4 * np.minimum(gaps[:-1], np.where(gaps[1:] > 0, gaps[1:], np.inf))
    cuts = np.array([_roundest(*pair) for pair in zip(raw.tolist(), reach.tolist(), strict=True)])
    places, first = np.unique(np.searchsorted(values, cuts), return_index=True)
    return list(cuts[first[(places > 0) & (places < len(values))]].tolist()) or [float(raw[0])]


def _roundest(value: float, reach: float) -> float:
    """The number with the fewest digits that is this near."""
    highest = int(np.ceil(np.log10(reach))) + 2
    for power in range(highest, highest - 5, -1):
        for step in (10.0**power, 5 * 10.0 ** (power - 1)):
            if abs((rounded := round(round(value / step) * step, 1 - power)) - value) <= reach:
                return rounded + 0.0
    return value
