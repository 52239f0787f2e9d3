"""The charts of a run's total, its coefficient curves and its methods."""

import numpy as np
from matplotlib.ticker import EngFormatter, PercentFormatter

from pricing.estimators.curves.coefficients import CoefficientCurves
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.models.severity.log_severity import ER, PER, PQR, QR
from pricing.reporting.drawing import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    Chart,
    drawing,
    legend,
    method_colours,
)

_MOST_CURVES = 9

_CURVE_LEVELS, _POINT_LEVELS = np.linspace(0.02, 0.98, 49), np.linspace(0.05, 0.95, 19)


def total_distribution(findings: Findings) -> Chart:
    """The histogram of the portfolio's claim total, with the chosen quantile."""
    total, chart = findings.distribution, Chart("Distribution of the portfolio's claim total")
    edges = np.linspace(total.quantiles[0], total.quantiles[-1], 31)
    shares = np.diff(np.interp(edges, total.quantiles, total.levels))
    with drawing(chart, height=2.2, below=0.3) as axes:
        axes.stairs(shares, edges, fill=True, color=PALE)
        axes.axvline(total.mean or 0, color=GREY, linestyle=":", label="mean")
        axes.axvline(total.amount, color=ORANGE, label="total premium")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.locator_params(nbins=6)
        axes.set_yticks([])
        legend(axes)
    return chart


def coefficient_curves(findings: Findings, name: str) -> list[Chart]:
    """The first coefficients' curves with their 95% bands, over the level-by-level estimates."""
    model, level_by_level = {"per": (PER, ER), "pqr": (PQR, QR)}[name]
    curves, other = model.required(findings.models).curve, level_by_level.among(findings.models)
    if findings.spec.model.penalised or not isinstance(curves, CoefficientCurves):
        return []
    middle, (low, high) = curves.coefficients_at(_CURVE_LEVELS), curves.band(_CURVE_LEVELS)
    points = other.curve.coefficients_at(_POINT_LEVELS) if other else None
    charts = [Chart(name) for name in findings.encoding.columns[:_MOST_CURVES]]
    for column, chart in enumerate(charts):
        with drawing(chart, 3.2, 1.9, below=0.3) as axes:
            axes.fill_between(_CURVE_LEVELS, low[:, column], high[:, column], color=PALE)
            axes.plot(_CURVE_LEVELS, middle[:, column], color=BLUE)
            if points is not None:
                axes.plot(_POINT_LEVELS, points[:, column], ".", color=ORANGE, markersize=4)
            if column:
                axes.axhline(0, color=GREY, linewidth=0.7)
            axes.set_xticks([0, 0.5, 1])
            axes.locator_params(axis="y", nbins=4)
    return charts


def premium_charts(findings: Findings, digest: Digest, method: str) -> list[Chart]:
    """Every method's range of premiums, and the loadings of a few."""
    return [_premium_ranges(findings, digest, method), _loadings(findings, digest, method)]


def _premium_ranges(findings: Findings, digest: Digest, method: str) -> Chart:
    chart, spreads = Chart("Premiums: range, middle 80% of exposure, and median"), digest["spreads"]
    colours = method_colours(findings.priced, method)
    with drawing(chart, height=max(2.9, 0.8 + 0.22 * len(spreads))) as axes:
        for row, (name, spread) in enumerate(spreads.items()):
            rates, colour = spread["premiums"], colours[name]
            axes.plot([rates[0], rates[100]], [row, row], color=colour, linewidth=0.8)
            axes.plot([rates[10], rates[90]], [row, row], color=colour, lw=6, solid_capstyle="butt")
            axes.plot(rates[50], row, "|", color="white", markersize=6, markeredgewidth=1.5)
        axes.set_yticks(range(len(spreads)), list(spreads))
        axes.invert_yaxis()
        axes.set_xlabel("risk premium for one policy-year")
    return chart


def _loadings(findings: Findings, digest: Digest, method: str) -> Chart:
    shown = dict.fromkeys([method, "tsper", "tsqr", "evpp", *findings.priced])
    classes, colours = digest["largest_classes"], method_colours(findings.priced, method)
    largest = f" ({len(classes)} largest)" * (len(classes) < findings.portfolio["classes"])
    chart, pure = Chart(f"Loading of each class{largest}"), [x["pure_premium"] for x in classes]
    with drawing(chart, below=0.5) as axes:
        for name in [name for name in shown if name in findings.priced][:3]:
            loadings = [x["loadings"][name] for x in classes]
            axes.plot(pure, loadings, ".", color=colours[name], label=name, alpha=0.7)
        axes.axhline(0, color=GREY, linewidth=0.7)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("pure premium")
        legend(axes)
    return chart
