"""Yang, Li and Meng; and Baione and Biancalana (2021)."""

import numpy as np
import pytest

from tests.papers import published
from tests.papers.published import expected_table, largest_gap, priced


def test_yang_table_7(run, shared):
    table, classes = expected_table(shared, "yang-table7"), run("yang").classes
    for column, values in table.items():
        tolerance = {"tspqr": 0.2, "tsqr": 0.5, "tsgg": 2}.get(column, 0.02)
        assert largest_gap(classes[column], values) <= tolerance, column
    assert published.yang_concentration(classes, "tsqr") == pytest.approx(34.7, abs=0.05)


def test_yang_likelihood(run):
    found = run("yang").to_dict()
    assert np.sqrt(found["models"]["severity"]["dispersion"]) == pytest.approx(0.03721, abs=5e-6)
    expected = {"log_likelihood": -54_844.71, "aic": 109_727.40, "bic": 109_900.80}
    assert found["likelihood"] == pytest.approx(expected, abs=0.05)
    assert found["models"]["generalised_gamma"]["lognormal_limit"]


def test_yang_parametric_moments(shared):
    total = {"method": "parametric", "amount": None}
    found = priced(shared, "yang", total=total, pricing={"methods": ["evpp"]}).distribution
    assert found.mean == pytest.approx(19_853_998, abs=3 * 392_484 / 100)
    assert found.standard_deviation == pytest.approx(392_484, rel=0.025)


def test_baione_tables_7_to_11(run, shared):
    result = run("baione")
    assert result.total == pytest.approx(12_042_455, abs=1)
    assert published.baione_coefficients(result) == pytest.approx(
        np.array(published.BAIONE_TABLE_7), abs=0.002
    )
    assert result.models["pqr"].summary["wald"]["factors"]["gender"]["p_value"] == pytest.approx(
        0.008, abs=0.001
    )
    for method, quantiles in published.BAIONE_TABLE_9.items():
        assert largest_gap(published.baione_quantiles(result, method), quantiles) <= 0.05
    for column, values in expected_table(shared, "baione-table11").items():
        assert largest_gap(result.classes[column], values) <= 0.05


def test_baione_table_12(shared):
    result = published.baione_second_portfolio(shared)
    for method, table in published.BAIONE_TABLE_12.items():
        assert largest_gap(published.on_the_qpp_total(result, method), np.ravel(table)) <= 0.01
