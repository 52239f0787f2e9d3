"""Penalised fits against direct solves, and REML against the criterion that it maximises."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from pricing.estimators.curves.bases import Basis
from pricing.estimators.curves.coefficients import WorkingBasis
from pricing.estimators.curves.log_claims import LogClaims
from pricing.estimators.curves.parametric_expectile import fit_per, quadrature
from pricing.estimators.curves.penalised_expectile import fit_penalised_per
from pricing.estimators.regression import penalties
from pricing.estimators.regression.frequency import ClaimRecord
from pricing.estimators.regression.level_design import LevelDesign, Levels, Pairing
from pricing.estimators.regression.reml import Reml
from pricing.estimators.regression.severity import fit_severity


def design_of(sizes, rows, random):
    starts = 1 + np.cumsum([0, *sizes])
    terms = [
        Levels(random.integers(n, size=rows), at + np.arange(n))
        for n, at in zip(sizes, starts, strict=False)
    ]
    return LevelDesign(rows, int(starts[-1]), terms, {})


def example(seed, rows=1500):
    """An ordered term, a factor and a place."""
    random = np.random.default_rng(seed)
    design, places = design_of([10, 5, 12], rows, random), random.random((12, 2))
    truth = np.concatenate(
        [[0], np.sin(np.arange(10) / 2) / 2, random.normal(0, 0.3, 5), places[:, 0]]
    )
    chosen = [
        penalties.differences(1, 10),
        penalties.shrinkage(11, 5),
        penalties.neighbourhood(16, places),
    ]
    return design, chosen, design.times(truth), random


@pytest.mark.slow
@given(st.integers(0, 1000), st.sampled_from([1, 40, 2500]))
def test_the_level_design_is_its_dense_matrix(seed, rows):
    random = np.random.default_rng(seed)
    terms = [*design_of([2, 3, 30], rows, random).terms]
    terms.append(Levels(random.integers(4, size=rows), np.array([-1, 36, 36, 37])))
    design = LevelDesign(rows, 39, terms, {38: random.normal(size=rows)})
    design = design.paired([Pairing(1, 2, np.arange(3), np.arange(30) // 10)])
    dense, weights, beta = design.matrix.toarray(), random.random(rows), random.normal(size=(48, 2))
    assert design.times(beta) == pytest.approx(dense @ beta)
    assert design.column_sums(weights) == pytest.approx(weights @ dense)
    assert np.allclose(design.gram(weights), dense.T * weights @ dense)


def test_traces_are_those_of_the_pseudo_inverse():
    for penalty in [*example(0)[1], penalties.differences(0, 2)]:
        strengths = np.array([3.0, 0.7])[: len(penalty.matrices)]
        inverse = np.linalg.pinv(np.tensordot(strengths, penalty.matrices, 1), 1e-10)
        assert penalty.traces(strengths) == pytest.approx(
            [np.trace(inverse @ x) for x in penalty.matrices]
        )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["poisson", "cloglog", "logit", "gamma"])
def test_at_its_strengths_a_fit_equals_a_direct_solve(model):
    design, chosen, predictor, random = example(1)
    rows, dense, years = (
        np.arange(design.classes),
        design.matrix.toarray(),
        np.full(design.classes, 0.8),
    )
    if model == "gamma":
        seen = random.gamma(2, np.exp(predictor) / 2)
        fit = fit_severity(design, rows, seen, penalties=chosen)
    else:
        seen = random.poisson(years * np.exp(predictor - 1.5)).clip(
            0, 99 if model == "poisson" else 1
        )
        record = ClaimRecord(len(rows), rows, years, seen.astype(float), model, np.ones(len(rows)))
        fit = record.fit(design, chosen)
    penalty = Reml(chosen, fit.regression.strengths).matrix(design.columns)

    def loss(beta):
        rate = np.exp(dense @ beta)
        if model in ("gamma", "poisson"):
            each = (
                seen / rate + np.log(rate)
                if model == "gamma"
                else years * rate - seen * np.log(rate)
            )
        else:
            chance = 1 - np.exp(-years * rate) if model == "cloglog" else years * rate / (1 + rate)
            each = -seen * np.log(chance) - (1 - seen) * np.log(1 - chance)
        return each.sum() + beta @ penalty @ beta / 2

    scale = np.linalg.inv(np.linalg.cholesky(dense.T @ dense + penalty)).T
    direct = (
        scale
        @ optimize.minimize(
            lambda z: loss(scale @ z), np.zeros(design.columns), jac="cs", tol=1e-9
        ).x
    )
    assert fit.converged
    assert fit.model.coefficients == pytest.approx(direct, abs=1e-6)


def test_the_strengths_maximise_the_restricted_likelihood():
    design, chosen, predictor, random = example(2)
    seen = predictor + random.normal(size=design.classes)
    gram, right = design.gram(np.ones(design.classes)), design.column_sums(seen)

    def criterion(logs):
        penalty = Reml(chosen, np.exp(logs)).matrix(design.columns)
        determinants = np.linalg.slogdet(gram + penalty)[1] - np.linalg.slogdet(penalty[1:, 1:])[1]
        return determinants - right @ np.linalg.solve(gram + penalty, right)

    reml = Reml(chosen)
    reml.solve(gram, right, 1.0, updates=200)
    best = optimize.minimize(criterion, np.full(5, 3.0), method="Powell", bounds=[(-6, 15)] * 5)
    assert criterion(np.log(reml.strengths)) == pytest.approx(best.fun, abs=0.1)


def log_claims(seed):
    design, chosen, predictor, random = example(seed, 600)
    values = predictor + random.normal(size=600) * (1 + design.terms[1].codes / 4)
    return LogClaims(design, np.arange(600), values), chosen


def test_penalised_per_is_at_the_minimum_of_its_penalised_loss():
    (claims, chosen), basis, (levels, weights) = log_claims(3), Basis.parse("poly:2"), quadrature()
    fit, working = fit_penalised_per(claims, basis, chosen), WorkingBasis(basis, levels, weights)
    dense = claims.design.matrix.toarray()

    def loss(flat):
        gamma = flat.reshape(-1, 3)
        misses = claims.values[:, None] - dense @ gamma @ working.values.T
        fitting = (np.abs(levels - (misses <= 0)) * misses**2).sum(axis=0) @ weights
        return fitting + sum(x @ s @ x for x, s in zip(gamma.T, fit.penalties, strict=True)) / 2

    found = working.parameters(claims, fit.model)
    slopes = [(loss(found + x) - loss(found - x)) / 2e-6 for x in 1e-6 * np.eye(len(found))]
    assert fit.converged
    assert np.abs(slopes).max() < 1e-4
    # The factor widens the claims, so it is in the curve's slope; the place only shifts them.
    assert fit.freedom[11:16, 1].sum() > 2 > fit.freedom[16:, 1].sum()


def test_with_no_penalty_it_is_plain_per():
    claims, basis = log_claims(4)[0], Basis.parse("tail")
    claims = claims.on(claims.design.keeping(np.isin(np.arange(28), [0, 12, 13, 14, 15])))
    assert fit_penalised_per(claims, basis, []).model.coefficients == pytest.approx(
        fit_per(claims, basis).model.coefficients, abs=1e-6
    )


def test_a_steady_severity_is_the_minimum_of_hubers_loss_lifted_to_the_claim_total():
    design, chosen, predictor, random = example(6)
    seen, dense = random.lognormal(predictor, 1.3), design.matrix.toarray()
    seen /= seen.mean()
    fit = fit_severity(design, np.arange(len(seen)), seen, penalties=chosen, steady=True)
    penalty = Reml(chosen, fit.regression.strengths).matrix(design.columns)

    def slopes(beta):
        pulls = np.minimum(seen / np.exp(dense @ beta), np.quantile(seen, 0.995))
        return dense.T @ (1 - pulls) + penalty @ beta

    direct = np.exp(dense @ optimize.root(slopes, np.zeros(design.columns), tol=1e-12).x)
    assert fit.converged
    assert fit.model.mean(design) == pytest.approx(direct / direct.mean(), rel=1e-5)


@pytest.mark.parametrize("classes", [500, 120_000])
def test_the_sums_of_pairs_are_those_of_a_cross_tabulation(classes):
    random = np.random.default_rng(0)
    codes, weights = random.integers(30, size=(3, classes)), random.normal(size=classes)
    terms = [Levels(x, 1 + 30 * at + np.arange(30)) for at, x in enumerate(codes)]
    maps = [np.arange(30), np.arange(30) // 2, np.arange(30) // 7]
    pairings = [Pairing(a, b, maps[a], maps[b]) for a, b in ((0, 1), (0, 2), (1, 2))]
    found = LevelDesign(classes, 91, terms, {}).pair_sums(pairings, weights)
    for pairing, [table] in zip(pairings, found, strict=True):
        expected = np.zeros(pairing.shape)
        places = tuple(maps[at][codes[at]] for at in (pairing.first, pairing.second))
        np.add.at(expected, places, weights)
        assert table == pytest.approx(expected, abs=1e-9)
