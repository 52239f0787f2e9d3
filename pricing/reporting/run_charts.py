"""The charts of a run."""

import numpy as np
from matplotlib.ticker import EngFormatter, PercentFormatter

from pricing.estimators.curves import CoefficientCurves
from pricing.ratemaking.comparison.gini_matrix import worst_cases
from pricing.ratemaking.comparison.one_way import OneWay
from pricing.ratemaking.models.log_severity import ER, PER, PQR, QR
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.result import Result
from pricing.reporting.drawing import BLUE, GREY, ORANGE, PALE, Chart, drawing, short

_MOST_CURVES = 9

_CURVE_LEVELS, _POINT_LEVELS = np.linspace(0.02, 0.98, 49), np.linspace(0.05, 0.95, 19)
_MOST_POINTS = 400
_CHALLENGERS, _BASES = 4, 4


def total_distribution(result: Result) -> Chart:
    """The histogram of the portfolio's claim total, with the chosen quantile."""
    total, chart = result.distribution, Chart("Distribution of the portfolio's claim total")
    edges = np.linspace(total.quantiles[0], total.quantiles[-1], 31)
    shares = np.diff(np.interp(edges, total.quantiles, total.levels))
    with drawing(chart) as axes:
        axes.stairs(shares, edges, fill=True, color=PALE)
        axes.axvline(total.mean or 0, color=GREY, linestyle=":", label="mean")
        axes.axvline(total.amount, color=ORANGE, label="total premium")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params(nbins=6)
        axes.legend(loc="upper left")
    return chart


def coefficient_curves(result: Result, name: str) -> list[Chart]:
    """The first coefficients' curves with their 95% bands, over the level-by-level estimates."""
    model, level_by_level = {"per": (PER, ER), "pqr": (PQR, QR)}[name]
    curves, other = model.required(result.models).curve, level_by_level.among(result.models)
    if result.spec.model.penalised or not isinstance(curves, CoefficientCurves):
        return []
    middle, (low, high) = curves.coefficients_at(_CURVE_LEVELS), curves.band(_CURVE_LEVELS)
    points = other.curve.coefficients_at(_POINT_LEVELS) if other else None
    charts = [Chart(name) for name in result.encoding.columns[:_MOST_CURVES]]
    for column, chart in enumerate(charts):
        with drawing(chart, 3.2, 1.9) as axes:
            axes.fill_between(_CURVE_LEVELS, low[:, column], high[:, column], color=PALE)
            axes.plot(_CURVE_LEVELS, middle[:, column], color=BLUE)
            if points is not None:
                axes.plot(_POINT_LEVELS, points[:, column], ".", color=ORANGE, markersize=4)
            if column:
                axes.axhline(0, color=GREY, linewidth=0.7)
            axes.set_xticks([0, 0.5, 1])
            axes.locator_params(axis="y", nbins=4)
    return charts


def premium_ranges(result: Result) -> Chart:
    """Each method's lowest, middle and highest premiums, by exposure."""
    chart = Chart("Premiums by method: range, middle 80% of exposure, and median")
    rates = {"pure": result.class_table.class_columns()["pure_premium"]} | result.premiums
    with drawing(chart, height=max(2.9, 0.8 + 0.22 * len(rates))) as axes:
        for row, (name, rate) in enumerate(rates.items()):
            low, median, high = np.quantile(
                rate, [0.1, 0.5, 0.9], weights=result.figures.exposure, method="inverted_cdf"
            )
            colour = ORANGE if name == result.recommended else GREY if name == "pure" else BLUE
            axes.plot([rate.min(), rate.max()], [row, row], color=colour, linewidth=0.8)
            axes.plot([low, high], [row, row], color=colour, linewidth=6, solid_capstyle="butt")
            axes.plot(median, row, "|", color="white", markersize=6, markeredgewidth=1.5)
        axes.set_yticks(range(len(rates)), list(rates))
        axes.invert_yaxis()
        axes.set_xlabel("premium for one policy-year")
    return chart


def loadings(result: Result) -> Chart:
    """Loadings against the pure premium, for the recommended method and a few contrasts."""
    shown = dict.fromkeys([result.recommended or "", "tsper", "tsqr", "evpp", *result.premiums])
    kept = np.argsort(-result.figures.exposure)[:_MOST_POINTS]
    pure = result.class_table.class_columns()["pure_premium"][kept]
    largest = f" ({len(kept)} largest)" if len(kept) < result.figures.classes.size else ""
    chart = Chart(f"Loading of each class{largest}")
    with drawing(chart) as axes:
        for name in [name for name in shown if name in result.premiums][:3]:
            axes.plot(pure, result.premiums[name][kept] / pure - 1, ".", label=name, alpha=0.7)
        axes.axhline(0, color=GREY, linewidth=0.7)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("pure premium")
        axes.legend()
    return chart


def actual_against_expected(found: OneWay, method: str) -> Chart:
    """Claims, pure premium and premium for each year of exposure, by level."""
    chart, rows = Chart(found.factor), np.arange(len(found.levels))
    with drawing(chart, height=1.2 + 0.24 * max(len(rows), 4)) as axes:
        axes.barh(rows, found.actual, color=PALE, label="actual")
        axes.plot(found.expected, rows, "|", color=BLUE, markersize=11, mew=2, label="pure premium")
        axes.plot(found.premium, rows, "o", color=ORANGE, markersize=4, label=method)
        axes.set_yticks(rows, [short(level) for level in found.levels])
        axes.invert_yaxis()
        axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return chart


def lorenz_curves(result: Result) -> list[Chart]:
    """For a few bases, the ordered Lorenz curves of their strongest challengers."""
    if (comparison := result.comparison) is None:
        return []
    worst = worst_cases(comparison.in_sample)
    weakest = sorted(worst, key=lambda base: -worst[base][1].index)[:1]
    bases = dict.fromkeys([result.recommended or "", CURRENT, "tsper", *weakest, *worst])
    charts = []
    for base in [base for base in bases if base in worst][:_BASES]:
        row = comparison.in_sample[base]
        charts.append(Chart(f"Base {base}"))
        with drawing(charts[-1], height=3.5) as axes:
            axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.7)
            for name in sorted(row, key=lambda name: -row[name].index)[:_CHALLENGERS]:
                label = f"{name} ({row[name].index:.1f})"
                axes.plot(*comparison.lorenz[base][name], linewidth=1.1, label=label)
            axes.set(xlabel="share of base premiums", ylabel="share of losses")
            axes.legend()
    return charts
