"""The Belgian, French and Swedish portfolios, and wide models."""

import numpy as np
import pandas as pd
import pytest

from pricing.ratemaking.premiums.methods import METHODS
from tests.papers.published import priced

EXPECTED = {
    "belgium": (18_276, 26_464_969.92, 210, 0.058854, 0.997677, 76.82, 760.27),
    "france": (11_102, 11_724_608.37, 72, 0.060888, 0.992048, 18.46, 336.63),
    "motorcycle": (670, 17_041_820.00, 14, 0.185554, 0.999776, 121.61, 665.69),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_expected_values(shared, name):
    found = priced(
        shared, name, pricing={"methods": ["evpp", "tsper"]}, compare={"folds": 0}
    ).to_dict()
    portfolio, methods = found["portfolio"], found["methods"]
    figures = [portfolio[key] for key in ("claimants", "claim_total", "classes")]
    assert figures == pytest.approx(EXPECTED[name][:3], abs=0.005)
    assert [methods["evpp"]["parameter"], methods["tsper"]["theta_bar"]] == pytest.approx(
        EXPECTED[name][3:5], abs=1e-6
    )
    assert [methods["tsper"][f"{end}_premium"] for end in ("lowest", "highest")] == pytest.approx(
        EXPECTED[name][5:], rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "factors", "floor", "failing"),
    [
        ("datacar", None, None, []),
        ("datacar", None, 1.0, []),
        ("datacar-wide", None, None, []),
        ("belgium", None, None, []),
        ("france", None, None, []),
        (
            "france",
            ["pol_coverage", "pol_usage", "vh_fuel", "drv_sex1", "vh_make", "drv_sex2"],
            None,
            [],
        ),
        ("motorcycle", None, None, ["qpp", "qpp-pqr"]),
        ("motorcycle", ["kon", "mcklass", "zon"], None, []),
    ],
)
def test_all_methods_balance_or_give_a_reason(shared, name, factors, floor, failing):
    model = {"factors": factors} if factors else {}
    result = priced(
        shared,
        name,
        model=model,
        pricing={"methods": ["all"], "floor": floor},
        compare={"folds": 0},
    )
    assert [method for method in METHODS if method not in result.premiums] == failing
    assert all("qpp_level" in result.allocations[method].summary["reason"] for method in failing)
    for method, premiums in result.premiums.items():
        surplus = result.figures.exposure @ premiums / result.total - 1
        assert np.all(np.isfinite(premiums) & (premiums > 0))
        assert -1e-9 < surplus < (0.05 if method in ("tsqr", "tsqr-fixed") else 1e-9), method


def test_crossing_curves_are_counted(shared):
    result = priced(shared, "datacar-wide", model={"min_claims": 1}, pricing={"methods": ["tsper"]})
    assert result.models["per"].summary["crossings"] == 18


@pytest.mark.parametrize(
    ("name", "table", "changes"),
    [
        ("sweden-cells", "sweden-cells", {"total": {"replicates": 500}}),
        ("health", "health-no-counts", {}),
        (
            "health",
            "health-counts",
            {"data": {"count": "num_visits"}, "model": {"frequency": "poisson"}},
        ),
    ],
)
def test_counts_and_annualised_amounts_agree_with_statsmodels(shared, name, table, changes):
    found = priced(shared, name, **changes).classes
    expected = pd.read_csv(shared / "expected" / f"{table}.csv", dtype=str)
    expected = expected.set_index(found.index.names).astype(float).loc[found.index]
    for column in expected:
        assert found[column].to_numpy() == pytest.approx(expected[column].to_numpy(), rel=1e-4)


@pytest.mark.parametrize("name", ["gao-yu", "yang", "baione"])
def test_the_papers_specs_raise_no_serious_warning(run, name):
    assert [notice.code for notice in run(name).notices if notice.severity == "serious"] == []


def test_a_penalised_run_on_twenty_factors_converges(shared):
    result = priced(shared, "france-rich", compare={"folds": 0})
    assert [fitted.summary["converged"] for fitted in result.models.values()] == [True] * 3
    assert result.priced == ["evpp", "tsper", "blend", "table"]
