"""The charts of the years, of the outlook and of the bridge."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter
from scipy import special

from pricing.ratemaking.comparison.years.bridge import BridgeStep
from pricing.ratemaking.comparison.years.outlook import Outlook
from pricing.ratemaking.comparison.years.periods import PeriodFigures
from pricing.ratemaking.comparison.years.review import YearsReview
from pricing.reporting.drawing import BLUE, GREEN, GREY, ORANGE, PALE, Chart, drawing, legend, short
from pricing.reporting.listings.listing import figure
from pricing.reporting.listings.years import step_title, trend_words

_MOST_TICKS = 6
_TITLES = {
    "frequency": "Frequency, for a constant mix",
    "severity": "Severity, for a constant mix",
    "ratio": "Ratio, and the level forecast for next year",
}


def period_charts(years: YearsReview) -> list[Chart]:
    """Exposure; and each of frequency, severity and the ratio with its trend."""
    periods, chart = years["periods"], Chart("Exposure, in policy-years")
    with drawing(chart, height=2.1, below=0.35) as axes:
        axes.bar(range(len(periods)), [x["exposure"] for x in periods], 0.6, color=PALE)
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        _name_years(axes, range(len(periods)), periods)
    return [chart, *(_trend_chart(years, name) for name in years["trends"])]


def _trend_chart(years: YearsReview, name: str) -> Chart:
    trend, outlook, chart = years["trends"][name], years["outlook"], Chart(_TITLES[name])
    known = [x for x in years["periods"] if x["ratio"] is not None]
    with drawing(chart, height=2.1, below=0.35) as axes:
        axes.plot(trend["times"], trend["fitted"], color=GREY, label=f"{trend_words(trend)} a year")
        axes.plot(trend["times"], trend["index"], "o", color=BLUE, markersize=4)
        if name == "ratio":
            errors = [1.645 * (x["ratio"] or 0) * (x["variation"] or 0) for x in known]
            axes.errorbar(trend["times"], trend["index"], errors, fmt="none", color=BLUE, lw=0.8)
            axes.plot([outlook["target"]] * 2, outlook["level_interval"], color=ORANGE, lw=1.5)
            axes.plot(
                outlook["target"], outlook["forecast_level"], "o", color=ORANGE, label="forecast"
            )
        # A narrow axis would make a change of 1% look like a collapse.
        low, high = axes.get_ylim()
        axes.set_ylim(max(min(low, 0.85), 0), max(high, 1.15))
        axes.locator_params(axis="y", nbins=5)
        _name_years(axes, years["trends"]["ratio"]["times"], known)
        legend(axes)
    return chart


def _name_years(axes: Axes, places: Sequence[float], periods: Sequence[PeriodFigures]) -> None:
    """A year that sums shorter periods goes by its last."""
    every = -(-len(periods) // _MOST_TICKS)
    names = [short(x["period"].rpartition(" to ")[2], 10) for x in periods]
    axes.set_xticks(list(places)[::-every], names[::-every])
    axes.grid(axis="x", visible=False)


def outlook_chart(outlook: Outlook, risk_income: float) -> Chart:
    """The distribution of next year's cost, shaded where the risk premiums cover it."""
    chart, quantiles = Chart("Next year's claims of the book in force"), outlook["quantiles"]
    low, high = np.interp([-3.3, 3.0], outlook["scores"], quantiles)
    edges = np.linspace(low, max(high, outlook["quantile"]), 61)
    shares = np.diff(special.ndtr(np.interp(edges, quantiles, outlook["scores"])))
    covered = (edges[1:] + edges[:-1]) / 2 <= risk_income
    with drawing(chart, height=2.5, below=0.35) as axes:
        axes.stairs(shares * covered, edges, fill=True, color=PALE)
        axes.stairs(shares * ~covered, edges, fill=True, color=ORANGE, alpha=0.3)
        axes.axvline(outlook["expected"], color=GREY, linestyle=":", label="expected")
        axes.axvline(risk_income, color=ORANGE, label="risk premiums")
        level = f"{100 * outlook['level']:g}% quantile"
        axes.axvline(outlook["quantile"], color=BLUE, linestyle="--", label=level)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.locator_params(axis="x", nbins=6)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        legend(axes)
    return chart


def waterfall(steps: Sequence[BridgeStep], start: str, today: float) -> Chart:
    """Each step begins where the one before it ended."""
    chart, reached = Chart("The bridge to the proposed income"), today
    bars = [(start, 0.0, today, GREY, figure(today, ",.0f"))] if today else []
    for step in steps:
        amount = step["amount"]
        text = figure(amount / today, "+.1%") if today else figure(amount, "+,.0f")
        bars.append(
            (step_title(step["name"]), reached, amount, ORANGE if amount > 0 else GREEN, text)
        )
        reached += amount
    bars.append(("Proposed income", 0.0, reached, BLUE, figure(reached, ",.0f")))
    with drawing(chart, 9.2, 3.0, below=0.8) as axes:
        for at, (_, bottom, height, colour, text) in enumerate(bars):
            axes.bar(at, height, 0.7, bottom, color=colour)
            top = (at, max(bottom, bottom + height))
            axes.annotate(text, top, (0, 3), textcoords="offset points", ha="center")
            if at + 1 < len(bars):
                axes.plot([at - 0.35, at + 1.35], [bottom + height] * 2, color=GREY, linewidth=0.6)
        axes.set_xticks(range(len(bars)), [fill(short(bar[0], 40), 12) for bar in bars])
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(axis="x", visible=False)
        axes.set_ylim(0, 1.08 * max(max(bar[1], bar[1] + bar[2]) for bar in bars))
    return chart
