"""PER, PQR and the generalised gamma, on simulated claims whose truth is known."""

import numpy as np
import pytest
from scipy import optimize, stats

from pricing.errors import FitError, InputError
from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.generalised_gamma import fit_generalised_gamma
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.parametric_expectile import fit_per
from pricing.estimators.curves.parametric_quantile import fit_pqr
from pricing.estimators.regression.design import Design

ROWS = np.array([[1, a, b] for a in (0, 1) for b in (0, 1)], float)
TRUTH = np.array([[5.0, 2.0, 1.0], [0.2, 0.6, -0.3], [0.0, 0.0, 0.0]])
QUADRATIC = Basis.parse("poly:2")


# No law has a quadratic for its expectile curve, but these have one.
EXPECTILE_TRUTH = np.array([[5.0, 0.8], [0.2, 0.3], [0.0, 0.0]])


def normal_expectile_draws(uniform):
    """From the law whose τ-expectile is e = Φ⁻¹(τ): F = −(e/e′ + τ(1 − 2τ)) / (1 − 2τ)²."""
    scores = np.linspace(-7, 7, 4000)
    levels = stats.norm.cdf(scores)
    shares = -(scores * stats.norm.pdf(scores) + levels * (1 - 2 * levels)) / (1 - 2 * levels) ** 2
    assert np.all(np.diff(shares) > 0)
    return np.interp(uniform, shares, scores)


def simulate(kind, size, random):
    index, uniform = random.integers(0, 4, size), random.random(size)
    if kind == "pqr":
        values = np.sum((ROWS @ TRUTH)[index] * QUADRATIC.at(uniform), axis=1)
    else:
        location, scale = (ROWS @ EXPECTILE_TRUTH)[index].T
        values = location + scale * normal_expectile_draws(uniform)
    return LogClaims(Design(ROWS), index, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "fitter", "basis", "truth"),
    [
        ("per", fit_per, Basis.parse(["normal"]), EXPECTILE_TRUTH),
        ("pqr", fit_pqr, QUADRATIC, TRUTH),
    ],
)
def test_known_curves_are_recovered_and_intervals_cover_them(kind, fitter, basis, truth):
    random, levels = np.random.default_rng(7), np.array([0.2, 0.5, 0.8])
    fits = [fitter(simulate(kind, 1500, random), basis) for _ in range(300)]
    estimates = np.array([fit.model.coefficients for fit in fits])
    errors = np.array([fit.standard_errors for fit in fits])
    assert all(fit.converged for fit in fits)
    assert np.all(np.abs(estimates.mean(axis=0) - truth) < 0.25 * errors.mean(axis=0))
    assert np.mean(np.abs(estimates - truth) < 1.96 * errors) == pytest.approx(0.95, abs=0.02)
    curves, bands = basis.at(levels) @ truth.T, [fit.model.band(levels) for fit in fits]
    assert np.mean([(low < curves) & (curves < high) for low, high in bands]) == pytest.approx(
        0.95, abs=0.02
    )
    assert np.mean([fit.test_columns([2]).p_value < 0.05 for fit in fits]) == pytest.approx(
        0.05, abs=0.035
    )
    assert np.mean([fit.test_columns([1]).p_value < 0.05 for fit in fits]) > 0.99
    assert np.mean([fit.test_term(1).p_value < 0.05 for fit in fits]) > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("fitter", "power"), [(fit_per, 2), (fit_pqr, 1)])
@pytest.mark.parametrize(
    "name", ["poly:3", "tail", ["normal"], ["tau", "sin(pi*tau)", "cos(pi*tau)"]]
)
def test_no_other_coefficients_have_a_lower_loss_by_plain_quadrature(fitter, power, name):
    claims, basis = simulate("pqr", 120, np.random.default_rng(2)), Basis.parse(name)
    levels = (np.arange(1500) + 0.5) / 1500
    values, terms = claims.values + claims.centre, basis.at(levels)

    def loss(flat):
        residuals = values[:, None] - ROWS[claims.class_index] @ flat.reshape(3, -1) @ terms.T
        return np.mean(np.abs(levels - (residuals < 0)) * np.abs(residuals) ** power)

    fit = fitter(claims, basis)
    start = fit.model.coefficients.ravel()
    assert fit.loss == pytest.approx(loss(start), rel=1e-4)
    assert optimize.minimize(loss, start, options={"maxiter": 12}).fun > loss(start) * (1 - 2e-5)


@pytest.mark.parametrize("fitter", [fit_per, fit_pqr])
def test_bases_of_one_span_give_the_same_curves(fitter):
    claims, levels = simulate("pqr", 500, np.random.default_rng(3)), np.linspace(0.01, 0.99, 9)
    poly, legendre = (
        fitter(claims, Basis.parse(f"{name}:4")).model for name in ("poly", "legendre")
    )
    assert poly.coefficients_at(levels) == pytest.approx(legendre.coefficients_at(levels), abs=1e-7)


def test_too_few_claims_are_refused_with_both_numbers():
    claims = LogClaims(Design(ROWS), np.arange(8) % 4, np.arange(8.0))
    with pytest.raises(FitError, match=r"8 claimants .* 9 coefficients"):
        fit_per(claims, QUADRATIC)


@pytest.mark.parametrize(
    "basis", ["poly:0", "poly:99", "spline", ["tau", "legendre(1)"], ["logtau"]]
)
def test_a_bad_basis_is_refused(basis):
    with pytest.raises(InputError, match="basis"):
        Basis.parse(basis)


def test_generalised_gamma_recovers_its_law():
    random, shape, scale = np.random.default_rng(4), 2.0, 0.8
    index = random.integers(0, 4, 20_000)
    noise = np.sqrt(shape) * np.log(random.gamma(shape, size=20_000) / shape)
    values = (ROWS @ TRUTH[:, 0])[index] + scale * noise
    fit = fit_generalised_gamma(LogClaims(Design(ROWS), index, values))
    model = fit.model
    assert np.all(np.abs(model.coefficients - TRUTH[:, 0]) < 3 * fit.standard_errors)
    assert (model.shape, model.scale) == pytest.approx((shape, scale), rel=0.08)
    spread = model.scale * np.sqrt(model.shape)
    centre = ROWS @ model.coefficients - spread * np.log(model.shape)
    assert fit.log_likelihood == pytest.approx(
        stats.loggamma.logpdf(values, model.shape, centre[index], spread).sum() - values.sum()
    )
    expected = stats.loggamma.ppf(0.9, model.shape, centre, spread)
    assert model.log_severity(Design(ROWS), np.full(4, 0.9)) == pytest.approx(expected)


def test_generalised_gamma_stops_at_the_lognormal_for_right_skewed_logs():
    random = np.random.default_rng(5)
    index, values = random.integers(0, 4, 2000), random.gamma(3, size=2000)
    model = fit_generalised_gamma(LogClaims(Design(ROWS), index, values)).model
    least_squares, squares = np.linalg.lstsq(ROWS[index], values)[:2]
    assert model.shape is None
    assert model.coefficients == pytest.approx(least_squares)
    assert model.scale == pytest.approx(np.sqrt(squares[0] / 2000))
