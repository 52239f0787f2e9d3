"""The GLMs against statsmodels and against direct maximisation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from pricing.errors import FitError
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.severity import fit_severity
from tests.support.frequency import fit_frequency

pytestmark = pytest.mark.filterwarnings("ignore:The .* link function does not respect")

ROWS = np.array([[1, a == 1, a == 2, b] for a in range(3) for b in (0.0, 0.5, 2.0)], float)
TRUTH = np.array([-1.5, 0.4, -0.3, 0.2])


@pytest.fixture
def policies():
    random = np.random.default_rng(0)
    index, exposure = random.integers(0, len(ROWS), 5000), random.uniform(0.05, 1, 5000)
    claimed = random.random(5000) < exposure * special.expit(ROWS @ TRUTH)[index]
    return index, exposure, claimed.astype(float)


def test_logit_with_full_years_is_the_ordinary_logit(policies):
    index, _, claimed = policies
    ours = fit_frequency(Design(ROWS), index, np.ones(len(index)), claimed)
    theirs = sm.GLM(claimed, ROWS[index], sm.families.Binomial()).fit(tol=1e-12)
    assert ours.model.coefficients == pytest.approx(theirs.params, abs=1e-8)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=1e-6)
    assert (ours.log_likelihood, ours.aic) == pytest.approx((theirs.llf, theirs.aic))


def test_logit_multiplies_the_probability_by_the_exposure(policies):
    index, exposure, claimed = policies

    def loss(coefficients):
        return -stats.bernoulli.logpmf(
            claimed, exposure * special.expit(ROWS @ coefficients)[index]
        ).sum()

    ours, direct = fit_frequency(Design(ROWS), *policies), optimize.minimize(loss, TRUTH)
    assert ours.converged
    assert ours.model.coefficients == pytest.approx(direct.x, abs=1e-5)
    assert ours.log_likelihood == pytest.approx(-direct.fun)


def test_cloglog_takes_exposure_as_an_offset(policies):
    index, exposure, claimed = policies
    ours = fit_frequency(Design(ROWS), index, 4 * exposure, claimed, "cloglog")
    family = sm.families.Binomial(sm.families.links.CLogLog())
    theirs = sm.GLM(claimed, ROWS[index], family, offset=np.log(4 * exposure)).fit(tol=1e-12)
    assert ours.model.coefficients == pytest.approx(theirs.params, abs=1e-7)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=1e-5)


def test_logit_refuses_a_probability_above_one(policies):
    index, exposure, claimed = policies
    exposure[claimed.argmax()] = 30
    with pytest.raises(FitError, match="cloglog"):
        fit_frequency(Design(ROWS), index, exposure, claimed)


def test_a_level_in_which_everyone_claims_has_not_converged(policies):
    index, exposure, claimed = policies
    claimed[ROWS[index, 1] == 1] = 1
    assert not fit_frequency(Design(ROWS), index, exposure, claimed).converged


@pytest.mark.parametrize(
    ("family", "oracle"),
    [("gamma", sm.families.Gamma), ("inverse-gaussian", sm.families.InverseGaussian)],
)
def test_severity_matches_statsmodels(family, oracle):
    random = np.random.default_rng(1)
    index = random.integers(0, len(ROWS), 800)
    amounts = random.gamma(2, 500 * np.exp(ROWS @ TRUTH)[index])
    ours = fit_severity(Design(ROWS), index, amounts, family)
    theirs = sm.GLM(amounts, ROWS[index], oracle(sm.families.links.Log())).fit(tol=1e-14)
    assert ours.model.coefficients == pytest.approx(theirs.params, abs=1e-6)
    assert ours.standard_errors == pytest.approx(theirs.bse, rel=1e-5)
    assert ours.model.dispersion == pytest.approx(theirs.scale, rel=1e-5)

    likeliest = fit_severity(Design(ROWS), index, amounts, family, "ml")
    search = optimize.minimize_scalar(
        lambda log: -theirs.family.loglike(amounts, theirs.mu, scale=np.exp(log)), bounds=(-12, 3)
    )
    assert likeliest.model.dispersion == pytest.approx(np.exp(search.x), rel=1e-4)
    assert likeliest.log_likelihood == pytest.approx(-search.fun)
