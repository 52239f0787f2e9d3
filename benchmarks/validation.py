"""The tables of docs/validation.md: published figures beside ours, and held-out Gini indices."""

import numpy as np
import pandas as pd

import pricing
from benchmarks import SHARED
from benchmarks.backtest import backtest, coverage
from benchmarks.contest import against_boosting
from benchmarks.monitoring import error_rates
from pricing.ratemaking.comparison.gini_matrix import worst_cases
from pricing.ratemaking.premiums.methods import METHODS
from tests.papers import published
from tests.papers.published import estimates, expected_table, largest_gap, priced

_PARAMETERS = {
    "gao-yu": {
        "evpp": 0.08324,
        "sdpp": 0.01604,
        "tsqr": 0.9632,
        "tspqr": 0.9612,
        "tser": 0.9952,
        "tsper": 0.9971,
    },
    "yang": {
        "evpp": 0.03572,
        "sdpp": 0.00715,
        "wang": 0.01592,
        "qpp": 0.00897,
        "tsqr": 0.9618,
        "tspqr": 0.9608,
        "tsgg": 0.9637,
    },
    "baione": {"qpp": 0.0805, "qpp-pqr": 0.0813},
}
_TABLES = {"gao-yu": "gao-yu-table6", "yang": "yang-table7", "baione": "baione-table11"}


def table(headings, rows):
    for cells in (headings, ["---"] * len(headings), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)


def premiums(results):
    rows = []
    for name, parameters in _PARAMETERS.items():
        result, printed = results[name], expected_table(SHARED, _TABLES[name])
        for method, theirs in parameters.items():
            ours, gap = (
                result.allocations[method].summary["parameter"],
                largest_gap(result.classes[method], printed[method]),
            )
            rows.append([name, f"`{method}`", theirs, f"{ours:.5f}", f"{gap:.3f}%"])
    table(["Spec", "Method", "Published parameter", "Ours", "Largest premium gap"], rows)


def other_tables(results):
    def gap(ours, theirs):
        return f"{np.abs(ours - np.array(theirs)).max():.2g}"

    gao_yu, baione, second = (
        results["gao-yu"],
        results["baione"],
        published.baione_second_portfolio(SHARED),
    )
    printed = expected_table(SHARED, "gao-yu-table6")
    rows = [
        [
            "Gao–Yu 2, frequency",
            gap(estimates(gao_yu.models["frequency"].summary), published.GAO_YU_TABLE_2),
        ],
        [
            "Gao–Yu 5, severity",
            gap(estimates(gao_yu.models["severity"].summary), published.GAO_YU_TABLE_5),
        ],
        [
            "Gao–Yu 7, Gini, from their premiums",
            gap(published.gao_yu_gini(SHARED, printed), published.GAO_YU_TABLE_7),
        ],
        [
            "Gao–Yu 7, Gini, from our premiums",
            gap(published.gao_yu_gini(SHARED, gao_yu.classes), published.GAO_YU_TABLE_7),
        ],
        [
            "Baione 7, PQR coefficients",
            gap(published.baione_coefficients(baione), published.BAIONE_TABLE_7),
        ],
    ]
    for method, quantiles in published.BAIONE_TABLE_9.items():
        twelve = np.ravel(published.BAIONE_TABLE_12[method])
        rows.append(
            [
                f"Baione 9, quantiles of `{method}`",
                f"{largest_gap(published.baione_quantiles(baione, method), quantiles):.3f}%",
            ]
        )
        rows.append(
            [f"Baione 12, `{method}`", f"{largest_gap(second.premiums[method], twelve):.3f}%"]
        )
    rows.append(
        [
            "Baione 12, `qpp-pqr` scaled to `qpp`'s total",
            f"{largest_gap(published.on_the_qpp_total(second, method), twelve):.3f}%",
        ]
    )
    table(["Table", "Largest gap"], rows)


def danish():
    losses = pd.read_csv(SHARED / "data" / "danish.csv")
    found = pricing.tail_measures(
        losses, amount=losses.columns[-1], levels=[0.9, 0.99], gammas=[0.6, 0.8, 0.9], replicates=0
    )
    levels = {
        level["level"]: {cte["gamma"]: cte for cte in level["cte"]}
        for level in found["groups"][0]["levels"]
    }
    rows = [
        [
            level,
            gamma,
            printed,
            *(f"{levels[level][gamma][key]:.3f}" for key in ("midpoint_premium", "premium")),
        ]
        for level, gamma, printed in ((0.9, 0.6, 3.333), (0.9, 0.9, 4.211), (0.99, 0.8, 16.428))
    ]
    table(["α", "γ", "Their Table 1", "Their equation 3", "The minimiser"], rows)


def held_out():
    names, columns = ("datacar", "belgium", "france", "motorcycle"), []
    for name in names:
        comparison = priced(
            SHARED, name, pricing={"methods": ["all"]}, compare={"folds": 5}
        ).comparison
        cells = {
            m: f"{g.index:.1f} ± {g.standard_error:.1f}"
            for m, (_, g) in worst_cases(comparison.holdout).items()
        }
        columns.append(
            cells
            | {comparison.recommendation.method: f"**{cells[comparison.recommendation.method]}**"}
        )
    table(
        ["Method", *names],
        [[f"`{m}`", *(column.get(m, "failed") for column in columns)] for m in METHODS],
    )


if __name__ == "__main__":
    papers = {name: priced(SHARED, name) for name in _PARAMETERS}
    premiums(papers)
    other_tables(papers)
    danish()
    held_out()
    against_boosting(table)
    backtest(table)
    coverage(table)
    error_rates()
