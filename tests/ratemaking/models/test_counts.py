"""Claim counts, rating cells and the length of a row."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import InputError
from pricing.ratemaking.premiums.methods import METHODS
from tests.support.books import codes, counted_book, price


def in_pieces(policies, pieces, seed):
    """Zone c's policies as shorter rows, with each claim in one of them."""
    random, whole = np.random.default_rng(seed), policies[policies.zone == "c"]
    counts = random.multinomial(whole["count"], np.full(pieces, 1 / pieces))
    rows = whole.loc[whole.index.repeat(pieces)].assign(exposure=1 / pieces, count=counts.ravel())
    each = (whole.amount / np.maximum(whole["count"], 1)).to_numpy()
    rows["amount"] = (counts * each[:, None]).ravel()
    return pd.concat([policies[policies.zone != "c"], rows], ignore_index=True)


def cells(policies, by=("zone", "use")):
    return policies.groupby(list(by), as_index=False)[["exposure", "count", "amount"]].sum()


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 1000), st.sampled_from([2, 4, 12]))
def test_cutting_policies_into_shorter_rows_leaves_pure_premiums(seed, pieces):
    policies = counted_book(seed=seed)
    books = (policies, in_pieces(policies, pieces, seed))
    whole, cut = (price(book).classes.pure_premium.to_numpy() for book in books)
    assert cut == pytest.approx(whole, rel=1e-8)
    whole, cut = (
        price(book, data={}, model={"frequency": "cloglog"}).classes.pure_premium.to_numpy()
        for book in books
    )
    # A class's claims have a standard error of about 4%.
    assert cut == pytest.approx(whole, rel=0.05)


def test_policies_and_their_cells_give_the_same_pure_premiums():
    policies = counted_book()
    policies.loc[policies.index[policies["count"] == 3][:2], "zone"] = "rare"
    by_cell = price(cells(policies)).classes
    assert by_cell.pure_premium.to_numpy() == pytest.approx(
        price(policies).classes.pure_premium.to_numpy(), rel=1e-8
    )


def test_poisson_and_weighted_gamma_are_those_of_statsmodels():
    policies = in_pieces(counted_book(), 4, 0)
    found = price(policies).to_dict()["models"]
    design = sm.add_constant(
        pd.get_dummies(policies[["zone", "use"]], drop_first=True, dtype=float)
    )
    years = policies.exposure.to_numpy()
    frequency = sm.GLM(policies["count"], design, sm.families.Poisson(), exposure=years)
    claimed = policies[policies.amount > 0]
    severity = sm.GLM(
        claimed.amount / claimed["count"],
        design.loc[claimed.index],
        sm.families.Gamma(sm.families.links.Log()),
        var_weights=claimed["count"],
    )
    for name, fit in {
        "frequency": frequency.fit(tol=1e-12),
        "severity": severity.fit(tol=1e-12),
    }.items():
        assert list(found[name]["coefficients"].values()) == pytest.approx(
            list(fit.params), abs=1e-6
        )
        assert list(found[name]["standard_errors"].values()) == pytest.approx(
            list(fit.bse), rel=1e-5
        )
    assert found["frequency"]["log_likelihood"] == pytest.approx(frequency.fit().llf)
    likelihoods = [fit.model.loglike(fit.params, scale) for scale in np.arange(0.4, 0.6, 0.0005)]
    assert found["severity"]["log_likelihood"] == pytest.approx(max(likelihoods), abs=0.01)


def test_a_year_has_the_compound_poisson_moments():
    result = price(counted_book())
    risks, dispersion = result.risks, result.models["severity"].summary["dispersion"]
    variance = risks.claim_frequency * risks.mean_claim**2 * (1 + dispersion)
    assert risks.pure_premium == pytest.approx(risks.claim_frequency * risks.mean_claim)
    assert risks.standard_deviation**2 == pytest.approx(variance)


@pytest.mark.slow
def test_all_methods_run_on_counts_and_in_folds():
    result = price(counted_book(1500), methods=["all"], compare={"folds": 2})
    assert list(result.premiums) == list(result.comparison.holdout) == list(METHODS)


def test_the_curves_see_annualised_amounts():
    policies = counted_book(8000, frequency=1.0)
    whole, cut = (
        price(book, methods=["tsper"]).classes.tsper.to_numpy()
        for book in (policies, in_pieces(policies, 4, 0))
    )
    # Without annualising, zone c would get about half of its premium.
    assert cut == pytest.approx(whole, rel=0.1)


def test_cells_refuse_what_needs_single_policies():
    summed = cells(counted_book())
    result = price(summed, methods=["all"], total={"method": "parametric", "replicates": 500})
    assert list(result.premiums) == ["evpp", "sdpp", "wang"]
    assert "rating cells" in result.allocations["cte"].summary["reason"]
    for method in ("bootstrap", "exact"):
        with pytest.raises(InputError, match='Use "forecast" or "parametric"'):
            price(summed, total={"method": method})
    with pytest.raises(InputError, match=r"data\.cap"):
        price(summed, data={"count": "count", "cap": 1000})


def test_as_many_coefficients_as_cells_leave_the_dispersion_unknown():
    summed = cells(counted_book(), ["zone"])
    result = price(summed, ["zone"])
    assert result.classes.pure_premium.tolist() == pytest.approx(
        list(summed.amount / summed.exposure)
    )
    assert codes(result)["unknown-dispersion"].severity == "serious"


@pytest.mark.slow
@pytest.mark.parametrize("frequency", ["poisson", "cloglog"])
@pytest.mark.parametrize("refit", [False, True])
def test_the_parametric_total_is_centred_on_the_claims_of_short_rows(frequency, refit):
    policies = in_pieces(counted_book(1500), 4, 0)
    total = {"method": "parametric", "replicates": 200, "refit": refit}
    found = price(policies, model={"frequency": frequency}, total=total).distribution
    spread = np.sqrt((policies.amount**2).sum() * (1 + refit))
    assert found.mean == pytest.approx(policies.amount.sum(), rel=0.02)
    assert found.standard_deviation == pytest.approx(spread, rel=0.25)


def test_a_level_in_which_every_policy_claims_is_priced_at_its_cost():
    policies = counted_book()
    certain = policies.index[policies.amount > 0][:40]
    policies.loc[certain, "zone"] = "sure"
    result = price(policies, ["zone"], data={}, model={"frequency": "cloglog"})
    assert result.classes.pure_premium.loc["sure"].item() == pytest.approx(
        policies.amount[certain].mean(), rel=0.02
    )
    assert result.models["frequency"].summary["converged"]
