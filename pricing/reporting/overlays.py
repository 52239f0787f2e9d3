"""The relativities of two runs on one chart, for each term in which they differ."""

from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.portfolio.levels import MISSING
from pricing.portfolio.scales import Scale, band_names
from pricing.reporting.drawing import BLUE, GREY, Chart
from pricing.reporting.listings.listing import Listing, figure
from pricing.reporting.paper.factors.term_charts import frame_levels, level_drawing
from pricing.reporting.paper.factors.terms import TermView, term_views
from pricing.reporting.paper.subject import Subject

# A relativity that moves less than this would print as unchanged.
_NOTICEABLE = 0.0005
_NAMED_LEVELS, _LISTED_LEVELS = 30, 40


@dataclass(frozen=True)
class Overlay:
    """One term of two runs, level by level. A level that a run lacks is NaN there.

    Both are measured against the later run's `base` level, so that another base is no change.
    """

    name: str
    levels: list[str]
    before: Floats
    after: Floats
    exposure: Floats
    base: str
    is_ordered: bool
    is_pair: bool

    @property
    def changes(self) -> Floats:
        """Of each relativity, as a fraction."""
        return self.after / self.before - 1

    @property
    def moved(self) -> np.ndarray:
        """The levels whose relativity differs, or that only one run has."""
        return np.asarray(~(np.abs(self.changes) < _NOTICEABLE))

    @property
    def weight(self) -> float:
        """How far the term moves the usual policy, for putting terms in order."""
        weights = self.exposure + 1e-9
        return float(np.average(np.abs(np.nan_to_num(self.changes, nan=0.1)), weights=weights))

    def listing(self, sides: list[str]) -> Listing:
        """The levels that moved, or those that moved most."""
        moved, changes = np.flatnonzero(self.moved), self.changes
        shown = sorted(
            sorted(moved, key=lambda at: -abs(np.nan_to_num(changes[at], nan=9)))[:_LISTED_LEVELS]
        )
        layouts = ((self.before, ".3f"), (self.after, ".3f"), (changes, "+.1%"))
        rows = [
            [
                self.levels[at],
                *(figure(None if np.isnan(x[at]) else x[at], how) for x, how in layouts),
            ]
            for at in shown
        ]
        note = f"The {len(rows)} that move most, of {len(moved):,}." * (len(rows) < len(moved))
        return Listing("", ["Level", *sides, "Change"], rows, note=note)

    def chart(self, sides: list[str]) -> Chart:
        """Many levels with no order of their own are put in that of the later relativities."""
        many = not self.is_ordered and len(self.levels) > _NAMED_LEVELS
        order = np.argsort(self.after) if many else np.arange(len(self.levels))
        title = f"{self.name}, against {self.base}" if self.base else self.name
        chart = Chart(title + f"; {len(order):,} levels, lowest first" * many)
        labels, at = [] if many else self.levels, np.arange(len(order))
        joined = len(at) - (self.levels[-1] == MISSING) if self.is_ordered else 0
        with level_drawing(chart, labels, self.is_ordered) as axes:
            size = 1.5 if many else 3 if self.is_ordered else 6
            for values, colour, fill, side in zip(
                (self.before[order], self.after[order]),
                (GREY, BLUE),
                ("none", BLUE),
                sides,
                strict=True,
            ):
                axes.plot(at[:joined], values[:joined], color=colour, linewidth=1.1)
                axes.plot(at, values, "o", color=colour, mfc=fill, ms=size, label=side)
            shown = np.concatenate([self.before, self.after, [1]])
            frame_levels(axes, labels, self.is_ordered, self.exposure[order], shown)
        return chart


def overlays(before: Subject, after: Subject) -> tuple[list[Overlay], list[str], list[str]]:
    """The terms of both runs, largest move first; then those of only the earlier, and the later.

    They are the table's terms where the method is the table, and otherwise the risk model's.
    """
    earlier, later = (_rated_terms(subject) for subject in (before, after))
    scales = [x.findings.encoding.scales_of(x.findings.spec.model) for x in (before, after)]
    found = [
        _overlay(earlier[name], term, scales[0].get(name), scales[1].get(name))
        for name, term in later.items()
        if name in earlier
    ]
    gone, new = (
        [x for x in one if x not in other] for one, other in ((earlier, later), (later, earlier))
    )
    return sorted(found, key=lambda overlay: -overlay.weight), gone, new


def _rated_terms(subject: Subject) -> dict[str, TermView]:
    has_table = subject.allocation.table is not None
    return {x.name: x for x in term_views(subject) if x.table is not None or not has_table}


def _overlay(earlier: TermView, later: TermView, old: Scale | None, new: Scale | None) -> Overlay:
    was, now = ([", ".join(cell) for cell in product(*x.levels)] for x in (earlier, later))
    levels = in_earlier = in_later = list(dict.fromkeys(now + was))
    if old and new and old.cuts != new.cuts and {*old.labels} <= {*was} and {*new.labels} <= {*now}:
        # Where the bands differ, each stretch between the cuts of either run is compared.
        cuts, empty = sorted({*old.cuts, *new.cuts}), [MISSING] * (MISSING in levels)
        levels = band_names(cuts) + empty
        in_earlier, in_later = (
            [x.labels[at] for at in np.searchsorted(x.cuts, [-np.inf, *cuts], "right")] + empty
            for x in (old, new)
        )
    before = _looked_up(was, earlier.relativities, in_earlier)
    after = _looked_up(now, later.relativities, in_later)
    is_finer = old and new and len(old.cuts) > len(new.cuts)
    exposure = _spread(was, earlier, in_earlier) if is_finer else _spread(now, later, in_later)
    is_pair, base = len(later.levels) > 1, ""
    if not is_pair and (common := ~np.isnan(before * after)).any():
        at = int(np.lexsort((_looked_up(now, later.exposure, in_later), after == 1, common))[-1])
        within = common & (np.array(in_later) == (base := in_later[at]))
        before = before / np.average(before[within], weights=exposure[within] + 1e-9)
        after = after / after[at]
    return Overlay(later.name, levels, before, after, exposure, base, later.ordered, is_pair)


def _looked_up(levels: list[str], values: Floats, wanted: list[str]) -> Floats:
    by_level = dict(zip(levels, values, strict=True))
    return np.array([by_level.get(level, np.nan) for level in wanted], dtype=float)


def _spread(levels: list[str], term: TermView, wanted: list[str]) -> Floats:
    """The exposure of each level, in equal parts where it is wanted more than once."""
    parts = Counter(wanted)
    exposure = np.nan_to_num(_looked_up(levels, term.exposure, wanted))
    return np.asarray(exposure / np.array([parts[x] for x in wanted]))
