"""The charts of a term: its relativities, and actual beside expected claims."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.levels import MISSING
from pricing.ratemaking.comparison.digest import OneWay
from pricing.reporting.drawing import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    Chart,
    drawing,
    legend,
    short,
)
from pricing.reporting.paper.factors.terms import TermView

_NAMED_LEVELS, _TICKS, _GROUPS, _WRITTEN_CELLS = 30, 10, 10, 72
_CHARACTERS_ACROSS = 58
_LEANING: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_HEIGHT, _BAR_SHARE = 2.0, 0.22


def term_charts(term: TermView, method: str) -> list[Chart]:
    """One for an interaction, and two for a factor."""
    if len(term.levels) == 2:
        return [_heat_map(term)]
    located = term.places is not None and np.isfinite(term.places).all(axis=1).any()
    first = _map(term, np.asarray(term.places)) if located else _relativities(term)
    return [first, *([_actual_beside_expected(term, term.one_way, method)] if term.one_way else [])]


def _are_many(term: TermView) -> bool:
    return not term.ordered and len(term.levels[0]) > _NAMED_LEVELS


def _relativities(term: TermView) -> Chart:
    many, levels = _are_many(term), term.levels[0]
    order = np.argsort(term.relativities) if many else np.arange(len(levels))
    chart = Chart(f"{term.name}: relativity" + f" of {len(levels):,} levels, lowest first" * many)
    labels, at, joined = [] if many else levels, np.arange(len(levels)), term.ordered or many
    # An empty value stands outside the order.
    along = at[: len(at) - (term.ordered and levels[-1] == MISSING)] if joined else at[:0]
    apart = at[len(along) :]
    with level_drawing(chart, labels, term.ordered) as axes:
        shown = [np.ones(1), term.relativities]
        if term.model is not None:
            model, margin = term.model[order], term.margin[order]
            low, high = model / margin, model * margin
            axes.fill_between(along, low[along], high[along], color=PALE, linewidth=0)
            axes.vlines(apart, low[apart], high[apart], color=PALE, linewidth=7)
            axes.plot(along, model[along], color=BLUE, linewidth=1.2)
            axes.plot(apart, model[apart], "_", color=BLUE, markersize=11, markeredgewidth=1.5)
            axes.plot([], color=BLUE, label="risk model (95%)")
            shown += [np.maximum(low, model / 1.6), np.minimum(high, model * 1.6)]
        size = 1.5 if many else 3 if joined else 5
        for values, label, marker, colour in (
            (term.current, "current", "s", INK),
            (term.fitted, "fitted", "x", GREEN),
            (term.table, "proposed" if term.fitted is None else "selected", "o", ORANGE),
        ):
            if values is not None:
                [line] = axes.plot(at, values[order], marker, color=colour, ms=size, label=label)
                if values is not term.table:
                    line.set(markersize=size + 1, markerfacecolor="none", markeredgewidth=0.9)
                shown.append(values)
        axes.axhline(1, color=GREY, linewidth=0.6)
        frame_levels(axes, labels, term.ordered, term.exposure[order], np.concatenate(shown))
    return chart


def _actual_beside_expected(term: TermView, found: OneWay, method: str) -> Chart:
    sums = np.array([found["exposure"], found["modelled"], found["expected"]])
    sums, labels = np.vstack([sums, found["premiums"][method]]), found["levels"]
    chart, joined = Chart(f"{term.name}: claims for a year of exposure"), term.ordered
    if _are_many(term):
        group = _tenths(term.relativities, sums[0])
        sums = np.array([sum_by(group, row, _GROUPS) for row in sums])
        labels, joined = [str(at + 1) for at in range(_GROUPS)], True
        chart.title = f"{term.name}: claims a year, in ten groups by relativity"
    actual, expected, premium = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    # A thin level's few claims would flatten all the rest.
    top, at = 1.5 * np.nanmax([expected, premium]), np.arange(len(labels))
    with level_drawing(chart, labels, joined) as axes:
        axes.plot(at, np.where(actual > top, np.nan, actual), ".", color=INK, label="actual")
        axes.plot(at[actual > top], np.full(np.sum(actual > top), top), "^", color=INK, ms=4)
        for values, colour, label in (
            (expected, BLUE, "expected"),
            (premium, ORANGE, "risk premium"),
        ):
            style = "-" if joined else "_"
            axes.plot(at, values, style, color=colour, linewidth=1.2, ms=11, mew=1.5, label=label)
        shown = np.concatenate([np.minimum(actual, top), expected, premium])
        frame_levels(axes, labels, joined, sums[0], shown)
    return chart


def _tenths(key: Floats, exposure: Floats) -> Ints:
    order, group = np.argsort(key), np.zeros(len(key), np.intp)
    middle = (np.cumsum(exposure[order]) - exposure[order] / 2) / exposure.sum()
    group[order] = np.minimum(middle * _GROUPS, _GROUPS - 1)
    return group


def _ticks(labels: list[str], ordered: bool) -> tuple[list[int], list[str], bool]:
    """Where labels go, what they say, and whether they must lean."""
    step = -(-len(labels) // _TICKS) if ordered else 1
    at = list(range(0, len(labels), step or 1))
    texts = [short(labels[x].split(" to <")[0] if step > 1 else labels[x], 16) for x in at]
    return at, texts, len(texts) * (max(map(len, texts), default=0) + 1) > _CHARACTERS_ACROSS


def level_drawing(chart: Chart, labels: list[str], ordered: bool) -> AbstractContextManager[Axes]:
    """Axes with room below for the names of levels."""
    _, texts, leaning = _ticks(labels, ordered)
    below = 0.28 + 0.045 * max(map(len, texts)) if leaning else 0.3
    return drawing(chart, height=_HEIGHT + below, below=below)


def frame_levels(
    axes: Axes, labels: list[str], ordered: bool, exposure: Floats, shown: Floats
) -> None:
    """The levels along the foot, with their exposure as bars under what is shown."""
    at, texts, leaning = _ticks(labels, ordered)
    axes.set_xticks(at, texts, fontsize=8, **_LEANING if leaning else {})
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    span = max(high - low, 0.05 * high)
    bottom, ceiling = low - 0.36 * span, low + 1.06 * span
    axes.set_yticks(
        [
            x
            for x in MaxNLocator(5, steps=[1, 2, 5]).tick_values(bottom, ceiling)
            if 0 <= x <= ceiling
        ]
    )
    axes.set(xlim=(-0.6, len(exposure) - 0.4), ylim=(bottom, ceiling))
    axes.xaxis.grid(False)
    if exposure.any():
        bars = [
            [(x - 0.4, 0), (x - 0.4, top), (x + 0.4, top), (x + 0.4, 0)]
            for x, top in enumerate(_BAR_SHARE * exposure / exposure.max())
        ]
        style: dict[str, Any] = {"facecolor": "#dfe3e8", "label": "exposure", "zorder": 0.8}
        axes.add_collection(
            PolyCollection(bars, transform=axes.get_xaxis_transform(), **style), autolim=False
        )
    legend(axes)


def _colours(values: Floats, centre: float) -> Normalize:
    reach = max(float(np.quantile(np.abs(values - centre), 0.99)), 0.15 * centre)
    return Normalize(centre - reach, centre + reach)


def _map(term: TermView, places: Floats) -> Chart:
    chart, values = Chart(f"{term.name}: relativity by place"), term.relativities
    located = np.isfinite(places).all(axis=1)
    sizes = (9 + 60 * np.sqrt(term.exposure / term.exposure.max())) * min(
        max(15 / np.sqrt(len(values)), 0.3), 3
    )
    east, north = places[located].T
    with drawing(chart, height=3.0, below=0.05) as axes:
        colours = _colours(values, float(np.average(values, weights=term.exposure)))
        dots = axes.scatter(east, north, sizes[located], values[located], norm=colours)
        dots.set(cmap="coolwarm", linewidth=0)
        in_degrees = np.abs(north).max() < 85 and np.abs(east).max() <= 180
        axes.set_aspect(1 / np.cos(np.radians(north.mean())) if in_degrees else 1, "datalim")
        axes.set_axis_off()
        axes.figure.colorbar(dots, shrink=0.8, aspect=25).outline.set_visible(False)
    return chart


def _heat_map(term: TermView) -> Chart:
    rows, columns = term.levels
    values = term.relativities.reshape(len(rows), len(columns))
    chart = Chart(f"{term.name}: relativity of the pair, on top of each one's own")
    with drawing(chart, height=min(max(1.2 + 0.24 * len(rows), 2), 4.2)) as axes:
        cells = axes.pcolormesh(values, norm=_colours(values, 1), cmap="coolwarm", alpha=0.75)
        at, texts, leaning = _ticks(columns, len(columns) > _NAMED_LEVELS / 2)
        axes.set_xticks(np.add(at, 0.5), texts, fontsize=8, **_LEANING if leaning else {})
        at, texts, _ = _ticks(rows, len(rows) > _NAMED_LEVELS / 2)
        axes.set_yticks(np.add(at, 0.5), texts, fontsize=8)
        axes.invert_yaxis()
        axes.grid(False)
        if values.size > _WRITTEN_CELLS or len(columns) > _TICKS:
            axes.figure.colorbar(cells)
        else:
            for (row, column), value in np.ndenumerate(values):
                axes.text(column + 0.5, row + 0.5, f"{value:.2f}", ha="center", va="center", size=8)
    return chart
