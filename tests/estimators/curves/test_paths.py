"""Quantile and expectile regression against independent solvers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, special, stats

from pricing.estimators.curves.expectile import fit_expectile_path
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.quantile import fit_quantile_path
from pricing.estimators.regression.design import Design

ROWS = np.array([[1, a == 1, a == 2, b] for a in range(3) for b in (0.0, 1.0, 3.5)], float)


def sample(seed, size, tied):
    random = np.random.default_rng(seed)
    index = np.arange(size) % len(ROWS)
    values = 6 + ROWS[index] @ [0, 0.3, -0.2, 0.1] + random.normal(size=size) * (1 + ROWS[index, 1])
    return index, np.maximum(values.round(1), 5.3) if tied else values


def check_loss(residuals, level):
    return residuals @ (level - (residuals < 0))


def least_check_loss(rows, values, level):
    size, columns = rows.shape
    constraints = sparse.hstack([rows, sparse.eye(size), -sparse.eye(size)])
    costs = np.r_[np.zeros(columns), np.full(size, level), np.full(size, 1 - level)]
    bounds = [(None, None)] * columns + [(0, None)] * (2 * size)
    return optimize.linprog(costs, A_eq=constraints, b_eq=values, bounds=bounds).fun


@given(st.integers(0, 10**6), st.integers(12, 150), st.booleans(), st.floats(0.01, 0.99))
def test_quantile_path_reaches_the_linear_programmes_optimum(seed, size, tied, level):
    index, values = sample(seed, size, tied)
    path = fit_quantile_path(LogClaims(Design(ROWS), index, values))
    residuals = values - ROWS[index] @ path.coefficients_at(np.array([level]))[0]
    optimum = least_check_loss(ROWS[index], values, level)
    assert check_loss(residuals, level) == pytest.approx(optimum, rel=1e-7, abs=1e-9)


@pytest.mark.slow
def test_windowed_walk_is_optimal_and_rounding_stays_within_its_bound():
    index, values = sample(3, 6000, tied=False)
    claims, levels = LogClaims(Design(ROWS), index, values), np.linspace(0.001, 0.999, 500)
    exact, rounded = (fit_quantile_path(claims, exact=flag) for flag in (True, False))
    for level in (0.03, 0.62, 0.97):
        residuals = values - ROWS[index] @ exact.coefficients_at(np.array([level]))[0]
        optimum = least_check_loss(ROWS[index], values, level)
        assert check_loss(residuals, level) == pytest.approx(optimum, rel=1e-9)
    gap = np.abs((exact.coefficients_at(levels) - rounded.coefficients_at(levels)) @ ROWS.T).max()
    assert 0 < gap <= rounded.error < 0.005


@pytest.mark.slow
@given(st.integers(0, 10**6), st.floats(0.001, 0.999))
def test_one_class_gives_scipys_expectile(seed, level):
    values = np.random.default_rng(seed).normal(7, 2, 60)
    claims = LogClaims(Design(np.ones((1, 1))), np.zeros(60, int), values)
    ours = fit_expectile_path(claims).coefficients_at(np.array([level]))[0, 0]
    assert ours == pytest.approx(stats.expectile(values, level), abs=1e-4)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(20, 200), st.booleans())
def test_expectile_path_keeps_its_bound_at_every_level(seed, size, tied):
    index, values = sample(seed, size, tied)
    path = fit_expectile_path(LogClaims(Design(ROWS), index, values))
    levels, rows = special.expit(np.linspace(-9, 12, 2001)), ROWS[index]
    exact = ours = path.coefficients_at(levels)
    for _ in range(3):
        weights = np.where(values > exact @ rows.T, levels[:, None], 1 - levels[:, None])
        grams = np.einsum("li,ij,ik->ljk", weights, rows, rows)
        exact = np.linalg.solve(grams, ((weights * values) @ rows)[:, :, None])[:, :, 0]
    assert np.abs((ours - exact) @ ROWS.T).max() <= path.error < 1e-4


def test_expectile_path_is_within_a_hundredth_of_a_percent_of_reweighted_least_squares():
    index, values = sample(5, 400, tied=True)
    path = fit_expectile_path(LogClaims(Design(ROWS), index, values))
    for level in np.random.default_rng(0).uniform(0.002, 0.999, 60):
        weights = np.ones(len(values))
        for _ in range(40):
            root = np.sqrt(weights)
            fit = np.linalg.lstsq(ROWS[index] * root[:, None], values * root)[0]
            weights = np.where(values > ROWS[index] @ fit, level, 1 - level)
        ours = path.log_severity(Design(ROWS), np.full(len(ROWS), level))
        assert ours == pytest.approx(ROWS @ fit, abs=1e-4)
