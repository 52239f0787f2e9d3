"""The charts of a monitoring."""

import math
from collections.abc import Sequence

import numpy as np

from pricing.monitoring.results import Compared, OutlookStanding
from pricing.reporting.drawing import BLUE, GREY, INK, ORANGE, PALE, Chart, drawing, legend, short

_MOST_TICKS = 12
_FLAGGED = "#c23b55"


def ratios_chart(
    title: str, labels: Sequence[str], groups: Sequence[Compared], flagged: Sequence[bool] = ()
) -> Chart:
    """Actual ÷ expected with its interval, in number and in amount. Flagged groups are shaded."""
    chart, places = Chart(title), np.arange(len(groups))
    pairs = [[x.counts for x in groups], [x.amounts for x in groups]]
    # The intervals of thin groups would flatten all the rest.
    top = min(
        max(1.5, 1.25 * max(x.ratio for x in pairs[0]), np.median([x.high for x in pairs[1]])), 4
    )
    with drawing(chart, below=0.75) as axes:
        for at in np.flatnonzero(flagged).tolist():
            axes.axvspan(at - 0.5, at + 0.5, color=_FLAGGED, alpha=0.12, linewidth=0)
        axes.axhline(1, color=INK, linewidth=0.8)
        styles = zip(pairs, ("In number", "In amount"), (BLUE, ORANGE), (-0.14, 0.14), strict=True)
        for found, name, colour, shift in styles:
            ratio, low, high = np.array([(x.ratio, x.low, x.high) for x in found]).T
            axes.vlines(places + shift, low, np.minimum(high, top), colour, alpha=0.45)
            axes.plot(places + shift, ratio, "o", color=colour, markersize=3.5, label=name)
            axes.plot(
                places[ratio > top] + shift,
                np.full(np.sum(ratio > top), 0.98 * top),
                "^",
                color=colour,
                markersize=4,
            )
        step = math.ceil(len(groups) / _MOST_TICKS)
        names = [short(label, 12) for label in labels[::step]]
        slanted = sum(map(len, names)) > 40
        axes.set_xticks(
            places[::step], names, rotation=40 * slanted, ha="right" if slanted else "center"
        )
        axes.set(xlim=(-0.6, len(groups) - 0.4), ylim=(0, top), ylabel="Actual ÷ expected")
        axes.grid(axis="x", visible=False)
        legend(axes)
    return chart


def outlook_chart(found: OutlookStanding) -> Chart:
    """The year's claims as they were foreseen, and as they now look."""
    bars = {
        "Expected": (found.expected, PALE),
        "The outlook's quantile": (found.quantile, PALE),
        "If the rest goes as expected": (found.projected, BLUE),
        "At the rate so far": (found.at_this_rate, BLUE),
    }
    chart, (amounts, colours) = (
        Chart("A year's claims of the approved book"),
        zip(*bars.values(), strict=True),
    )
    with drawing(chart, 6.0, 1.7) as axes:
        drawn = axes.barh(list(bars), amounts, color=colours)
        axes.bar_label(drawn, [f"{amount:,.0f}" for amount in amounts], padding=3, color=GREY)
        axes.set(xticks=[], xlim=(0, 1.22 * max(amounts)))
        axes.invert_yaxis()
        axes.grid(visible=False)
    return chart
