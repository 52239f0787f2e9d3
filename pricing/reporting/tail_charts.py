"""The charts of a loss sample."""

from contextlib import suppress

import numpy as np
from matplotlib.ticker import FuncFormatter, NullFormatter

from pricing.errors import FitError
from pricing.estimators.arrays import expit
from pricing.ratemaking.tail_analysis import TailSample
from pricing.reporting.drawing import GREY, Chart, drawing

_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")


def quantile_plot(sample: TailSample) -> Chart:
    """Each fitted distribution's quantiles against the sample's."""
    size, chart = len(sample.losses), Chart("Q–Q plot")
    ranks = np.unique((expit(np.linspace(-1, 1, 200) * np.log(2 * size)) * size).astype(int))
    observed = sample.losses[ranks]
    with drawing(chart, height=3.6) as axes:
        axes.loglog(observed, observed, color=GREY, linewidth=0.7)
        for name, fit in sample.fits.items():
            with suppress(OverflowError):
                fitted = [fit.model.quantile((rank + 0.5) / size) for rank in ranks.tolist()]
                axes.loglog(observed, fitted, ".", markersize=3, label=name)
        axes.set(xlabel="observed", ylabel="fitted", ylim=(observed[0] / 3, observed[-1] * 3))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        axes.legend()
    return chart


def var_against_level(sample: TailSample) -> Chart:
    """Each estimator's VaR from level 0.9 to 0.999."""
    chart = Chart("VaR against level")
    with drawing(chart, height=3.6) as axes:
        for name, distribution in sample.distributions.items():
            found = {}
            with suppress(FitError, OverflowError):
                for nines in np.linspace(1, 3, 41).tolist():
                    found[nines] = distribution.quantile(1 - 10**-nines)
            axes.plot(
                list(found), list(found.values()), linewidth=1.1, label=name.replace("_", " ")
            )
        levels = np.array([0.9, 0.95, 0.99, 0.995, 0.999])
        axes.set_xticks(-np.log10(1 - levels), [f"{level:g}" for level in levels])
        axes.set(xlabel="level", ylim=(0, min(axes.get_ylim()[1], 3 * sample.losses[-1])))
        axes.yaxis.set_major_formatter(_PLAIN)
        axes.legend()
    return chart
