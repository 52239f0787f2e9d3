"""The score test of an interaction, against simulation and a direct likelihood."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from pricing.estimators.regression.pair_scores import PairScores
from pricing.estimators.regression.penalties import likeness

EXPECTED = np.outer(np.linspace(20, 60, 12), [1, 2, 1.5])
ALIKE = (likeness(12, 12), likeness(3, 0))


def tables(multiples, count, seed=5):
    return np.random.default_rng(seed).poisson(EXPECTED * multiples, (count, *EXPECTED.shape))


def share_passing(claims, alike=ALIKE):
    return np.mean([PairScores(x - EXPECTED, EXPECTED, *alike).p_value(1) < 0.05 for x in claims])


def test_it_holds_its_level_and_ignores_the_margins():
    assert 0.015 < share_passing(tables([1.0, 1.08, 0.95], 800)) < 0.065


def test_knowing_the_order_finds_a_gradual_interaction_more_often():
    claims = tables(np.exp(np.outer(np.linspace(-0.12, 0.12, 12), [1, -1, 0])), 200)
    assert share_passing(claims) > 0.2 + share_passing(claims, (likeness(12, 0), ALIKE[1]))


def test_it_is_the_ratio_of_restricted_normal_likelihoods():
    [claims] = tables(np.exp(np.outer(np.linspace(-0.3, 0.3, 12), [1, -1, 0])), 1)
    margins = np.hstack(
        [np.kron(np.eye(12), np.ones((3, 1))), np.kron(np.ones((12, 1)), np.eye(3))]
    )
    contrasts = linalg.null_space(margins.T)

    def loss(variance):
        covariance = np.diag(2 / EXPECTED.ravel()) + variance * np.kron(*ALIKE)
        law = stats.multivariate_normal(cov=contrasts.T @ covariance @ contrasts)
        return -2 * law.logpdf((claims / EXPECTED - 1).ravel() @ contrasts)

    gain = loss(0) - optimize.minimize_scalar(loss, bounds=(0, 1)).fun
    found = PairScores(claims - EXPECTED, EXPECTED, *ALIKE).p_value(2)
    assert gain > 4
    assert stats.chi2.isf(2 * found, 1) == pytest.approx(gain, abs=0.05)


def test_variance_that_only_moves_a_margin_is_no_excess():
    scores, own = PairScores(0 * EXPECTED, EXPECTED, *ALIKE), np.diag(EXPECTED.ravel())
    first_column = (EXPECTED * [1, 0, 0]).ravel()
    assert scores.excess(3 * own + np.outer(first_column, first_column)) == pytest.approx(3)
