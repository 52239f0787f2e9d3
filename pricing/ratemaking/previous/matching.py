"""Finding what each level of a new table had in the previous one, whose bands may differ."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.classes import level_key
from pricing.ratemaking.previous.table import Bounds, PreviousTable, PreviousTerm
from pricing.text import loose_name

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_BAND = re.compile(rf"(?:({_NUMBER}) to )?<({_NUMBER})|({_NUMBER})\+")

Shares = dict[str, float]
"""The previous levels that a new one takes in, each with its weight."""


@dataclass(frozen=True)
class NewAxis:
    """A factor's levels in the new table. `span` is the least and the greatest number fitted."""

    factor: str
    levels: list[str]
    bounds: Mapping[str, Sequence[float | None]]
    span: Sequence[float] | None
    groups: Mapping[str, list[str]]


class Matched(NamedTuple):
    """By cell, with NaN where the previous table has nothing.

    A level that takes in several previous ones has their `mean`, and their `least` and `greatest`.
    """

    mean: Floats
    least: Floats
    greatest: Floats

    def lined_up(self, fitted: list[float], exposure: list[float], base: int) -> "Matched | None":
        """With the new table's base level at 1. If that is new, they meet the fit on average."""
        if not (known := ~np.isnan(self.mean)).any():
            return None
        ratios = np.log(self.mean / fitted)[known]
        usual = np.exp(np.average(ratios, weights=np.add(exposure, 1e-9)[known]))
        return Matched(*np.divide(self, self.mean[base] if known[base] else usual))


def match_term(previous: PreviousTable, axes: Sequence[NewAxis]) -> Matched | None:
    """None if the previous table has no such term."""
    if (term := previous.term([axis.factor for axis in axes])) is None:
        return None
    names = [_own_name(term, axis.factor) for axis in axes]
    old = {tuple(row.levels[name] for name in names): row.relativity for row in term.rows}
    by_axis = [
        _match_axis(term, name, previous.groups.get(name, {}), axis)
        for name, axis in zip(names, axes, strict=True)
    ]
    found = np.full((math.prod(map(len, by_axis)), 3), np.nan)
    for cell, shares in enumerate(product(*by_axis)):
        if parts := [levels for levels in product(*shares) if levels in old]:
            values = [old[levels] for levels in parts]
            weights = [math.prod(map(dict.__getitem__, shares, levels)) for levels in parts]
            mean = values[0] if len(values) == 1 else fmean(values, weights)
            found[cell] = mean, min(values), max(values)
    return Matched(*found.T)


def _own_name(term: PreviousTerm, factor: str) -> str:
    alike = (name for name in term.factors if loose_name(name) == loose_name(factor))
    return factor if factor in term.factors else next(alike)


def _match_axis(
    term: PreviousTerm, name: str, groups: Mapping[str, list[str]], axis: NewAxis
) -> list[Shares]:
    stated = {row.levels[name]: row.bounds.get(name) for row in term.rows}
    ranges = {x: found for x in stated if (found := _range(x, stated[x])) is not None}
    named = {level_key(x): group for group in stated for x in groups.get(group, [])}
    named |= {level_key(level): level for level in stated}
    bands = {level: (low, high) for level, (low, high) in ranges.items() if low < high}

    def shares(level: str) -> Shares:
        # A band keeps its name only while its ends stay.
        if level in axis.bounds and (found := _overlaps(ranges, axis, level)):
            return found
        members = [named[key] for x in axis.groups.get(level, []) if (key := level_key(x)) in named]
        if level_key(level) in named and (not members or level in groups):
            members = members or [named[level_key(level)]]
        if not members and re.fullmatch(_NUMBER, level):
            members = [x for x, (low, high) in bands.items() if low <= float(level) < high]
        return dict.fromkeys(members, 1.0)

    return list(map(shares, axis.levels))


def _range(level: str, bounds: Bounds | None) -> tuple[float, float] | None:
    """The numbers that a previous level holds. A single number starts and ends at itself."""
    if bounds is None and re.fullmatch(_NUMBER, level):
        return float(level), float(level)
    if bounds is None and (band := _BAND.fullmatch(level)):
        start, end = band[1] or band[3], band[2]
        bounds = (float(start) if start else None, float(end) if end else None)
    return None if bounds is None else _ends(bounds)


def _ends(bounds: Sequence[float | None]) -> tuple[float, float]:
    low, high = bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def _overlaps(ranges: Mapping[str, tuple[float, float]], axis: NewAxis, level: str) -> Shares:
    """Each weighs as much of the band as it covers, among the numbers that were fitted."""
    start, end = _ends(axis.bounds[level])
    least, greatest = axis.span or (-math.inf, math.inf)
    if re.fullmatch(_NUMBER, level):
        least = greatest = float(level)
    elif greatest < start or end <= least:
        least = greatest = start if greatest < start else math.nextafter(end, -math.inf)
    start, last = max(start, least), min(math.nextafter(end, -math.inf), greatest)
    return {
        old: min(max(min(high, last) - max(low, start), 1e-9), 1e18)
        for old, (low, high) in ranges.items()
        if low <= last and (start < high or start == low)
    }
