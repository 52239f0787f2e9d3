"""Figures printed in the papers, and ours worked out in each paper's convention."""

import numpy as np
import pandas as pd

from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.plan import check
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.ratemaking.result import Result
from tests.support.portfolios import changed

GAO_YU_TABLE_2 = [
    [-1.406, 0.031, -0.095, -0.190, -0.199, -0.260, -0.303, -0.533, -0.536],
    [0.062, 0.051, 0.050, 0.051, 0.064, 0.062, 0.062, 0.068, 0.077],
]
GAO_YU_TABLE_5 = [
    [7.808, 0.051, 0.078, 0.169, -0.224, -0.335, -0.320, -0.439, -0.355],
    [0.095, 0.079, 0.078, 0.080, 0.098, 0.095, 0.095, 0.106, 0.122],
]
GAO_YU_TABLE_7 = [
    [0.00, 1.26, 0.04, 0.01, 1.28, 1.55],
    [-0.43, 0.00, 0.35, 0.29, 1.23, 1.55],
    [12.12, 12.08, 0.00, 4.82, 12.36, 12.33],
    [11.15, 11.18, -1.02, 0.00, 11.55, 11.58],
    [1.79, 2.00, -2.08, -2.04, 0.00, 2.36],
    [0.98, 1.06, -1.18, -1.18, -0.95, 0.00],
]
BAIONE_TABLE_7 = [
    [5.019, 1.827, 0.355, 0.145],
    [0.043, 0.103, 0.034, -0.026],
    [0.078, 0.144, 0.016, -0.047],
    [0.124, 0.190, -0.037, -0.127],
    [0.005, 0.070, 0.067, 0.072],
]
# By vehicle age, then gender.
BAIONE_TABLE_9 = {
    "qpp": [1231.66, 1264.11, 1432.45, 1515.65, 1346.64, 1366.28, 1393.34, 1398.43],
    "qpp-pqr": [1237.68, 1263.20, 1447.69, 1477.00, 1364.18, 1379.23, 1346.01, 1351.43],
}
# One row a vehicle age, and one column an age category.
BAIONE_TABLE_12 = {
    "qpp": [
        [546.10, 361.42, 311.26, 300.13, 218.81, 238.55],
        [603.58, 396.55, 339.93, 327.66, 239.91, 261.64],
        [557.49, 369.33, 315.34, 303.49, 220.02, 240.95],
        [564.30, 373.96, 317.39, 306.72, 220.54, 242.18],
    ],
    "qpp-pqr": [
        [549.97, 363.08, 310.95, 301.63, 219.19, 238.12],
        [602.48, 396.59, 339.75, 329.25, 238.85, 259.39],
        [562.12, 367.74, 314.68, 304.61, 219.86, 239.11],
        [569.59, 371.19, 317.24, 306.89, 220.29, 239.75],
    ],
}
SIX_METHODS = ["evpp", "sdpp", "tsqr", "tspqr", "tser", "tsper"]


def priced(shared, name, **sections):
    spec = resolve_methods(changed(shared / "specs" / f"{name}.toml", **sections))
    read = read_portfolio(spec)
    experience = Experience.of(read.portfolio, spec)
    return Result.of(experience, read.notices + check(experience))


def expected_table(shared, name):
    """Indexed by its first two columns, as text."""
    table = pd.read_csv(shared / "expected" / f"{name}.csv", converters={0: str, 1: str})
    return table.set_index(list(table.columns[:2])).rename(columns={"qpp_pqr": "qpp-pqr"})


def largest_gap(ours, theirs):
    """In percent."""
    gaps = np.asarray(ours / theirs - 1)
    return 100 * float(np.abs(gaps).max())


def estimates(summary):
    return np.array([list(summary[key].values()) for key in ("coefficients", "standard_errors")])


def gao_yu_gini(shared, premiums):
    """With no exposure, and ties in the order of the rows."""
    rows = pd.read_csv(shared / "data" / "datacar.csv", dtype={"veh_age": str, "agecat": str})
    rates, losses = (
        rows[["veh_age", "agecat"]].join(premiums[SIX_METHODS], on=["veh_age", "agecat"]),
        rows.claimcst0.to_numpy(),
    )

    def index(base, challenger):
        order = np.argsort((challenger / base).to_numpy(), kind="stable")
        premium, loss = (np.r_[0, np.cumsum(x[order])] / x.sum() for x in (base.to_numpy(), losses))
        return 100 * (1 - 2 * np.trapezoid(loss, premium))

    return np.array(
        [[index(rates[a], rates[b]) * (a != b) for b in SIX_METHODS] for a in SIX_METHODS]
    )


def baione_coefficients(result):
    """The paper shifts each Legendre term to be 0 at level 0."""
    gamma = estimates(result.models["pqr"].summary)[0]
    gamma[:, 0] = gamma @ [1, -1, 1, -1]
    return gamma


def baione_quantiles(result, method):
    return (
        result.tariff(method).quote(result.classes.index.to_frame(), steps=True).severity.to_numpy()
    )


def baione_second_portfolio(shared):
    given = {"parameters": {"qpp": 0.03, "qpp-pqr": 0.03}}
    return priced(shared, "baione", model={"factors": ["veh_age", "agecat"]}, pricing=given)


def on_the_qpp_total(result, method):
    """Table 12 scales its second column to collect the same total as its first."""
    totals = {name: found.summary["total"] for name, found in result.allocations.items()}
    return result.premiums[method] * totals["qpp"] / totals[method]


def yang_concentration(classes, method):
    """Classes by descending exposure; cumulative exposure against unweighted class premiums."""
    ordered = classes.sort_values("exposure", ascending=False)
    exposure, premium = (
        np.r_[0, ordered[key].cumsum()] / ordered[key].sum() for key in ("exposure", method)
    )
    return 100 * (1 - 2 * np.trapezoid(premium, exposure))
