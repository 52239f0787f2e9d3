"""Gao and Yu (2023), and the values computed independently on the same model."""

import numpy as np
import pandas as pd
import pytest

from tests.papers import published
from tests.papers.published import estimates, expected_table, largest_gap, priced


@pytest.mark.parametrize(
    ("model", "table"),
    [("frequency", published.GAO_YU_TABLE_2), ("severity", published.GAO_YU_TABLE_5)],
)
def test_tables_2_and_5_to_the_printed_digit(run, model, table):
    assert estimates(run("gao-yu").models[model].summary).round(3) == pytest.approx(
        np.array(table), abs=0.00101
    )


def test_table_6(run, shared):
    table, classes = expected_table(shared, "gao-yu-table6"), run("gao-yu").classes
    percent = dict.fromkeys(["pure_premium", "evpp", "sdpp", "tser"], 0.02) | {
        "tspqr": 0.2,
        "tsqr": 0.5,
        "tsper": 2,
    }
    for column, tolerance in percent.items():
        assert largest_gap(classes[column], table[column]) <= tolerance, column
    levels = pd.Series(run("gao-yu").allocations["tser"].prices.expectile_levels, classes.index)
    assert (levels - table.level_tser).abs().max() < 0.001


def test_table_7_in_the_papers_convention(shared):
    ours = published.gao_yu_gini(shared, expected_table(shared, "gao-yu-table6"))
    assert ours == pytest.approx(np.array(published.GAO_YU_TABLE_7), abs=0.15)


def test_computed_classes(run, shared):
    for column, values in expected_table(shared, "datacar-classes").items():
        assert largest_gap(run("gao-yu").classes[column], values) <= 0.01, column


def test_computed_coefficients(run, shared):
    for row in pd.read_csv(shared / "expected" / "datacar-coefficients.csv").itertuples():
        summary = run("gao-yu").models[row.model].summary
        absolute, relative = {"per": (0.002, 0.01), "pqr": (0.02, 0.1)}[row.model]
        assert summary["coefficients"][row.term][row.power] == pytest.approx(
            row.estimate, abs=absolute
        )
        assert summary["standard_errors"][row.term][row.power] == pytest.approx(
            row.standard_error, rel=relative
        )


def test_computed_gini_indices(run, shared):
    matrix = run("gao-yu").to_dict()["gini"]["in_sample"]
    for (base, challenger), row in expected_table(shared, "datacar-gini").iterrows():
        assert matrix[base][challenger] == pytest.approx(row.to_dict(), abs=0.05)
    assert run("gao-yu").recommended == "evpp"


def test_minima_and_levels(run, shared):
    found = run("gao-yu").to_dict()
    assert (found["models"]["per"]["loss"], found["models"]["pqr"]["loss"]) == pytest.approx(
        (0.51245, 0.33488), abs=1e-5
    )
    assert found["methods"]["tsper"]["theta_bar"] == pytest.approx(0.993516, abs=1e-6)
    assert found["methods"]["tsper"]["achieved_level"] == pytest.approx(0.9647, abs=5e-5)
    empirical = priced(shared, "gao-yu", pricing={"methods": ["tsper"], "level_map": "empirical"})
    assert empirical.allocations["tsper"].summary["theta_bar"] == pytest.approx(0.9636, abs=5e-5)


def test_exact_and_bootstrap_totals(run, shared):
    exact = priced(
        shared, "datacar", total={"method": "exact"}, pricing={"methods": ["evpp"]}
    ).total
    bootstrap = run("datacar").distribution
    assert exact == pytest.approx(10_040_740, abs=50)
    assert abs(bootstrap.amount - exact) < 3 * bootstrap.standard_error
    assert bootstrap.standard_error == pytest.approx(14_200, rel=0.3)
