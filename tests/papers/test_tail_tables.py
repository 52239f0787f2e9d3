"""The kernel VaRs of Alemany et al., and the composite model of Calderín-Ojeda et al."""

import pandas as pd
import pytest

import pricing

pytestmark = pytest.mark.parametrize("unit", [1, 7460.0])

KERNELS = ("empirical", "kernel", "transformed_kernel")


def test_danish(shared, unit):
    losses = (
        pd.read_csv(shared / "data" / "danish.csv").iloc[:, [-1]].set_axis(["loss"], axis=1) * unit
    )
    found = pricing.tail_measures(
        losses, amount="loss", levels=[0.9, 0.95, 0.99, 0.995], gammas=[0.6, 0.8, 0.9], replicates=0
    )
    group = found["groups"][0]
    at, fit = {level["level"]: level for level in group["levels"]}, group["composite"]
    for level, expected in ((0.95, [8.4537, 8.5870, 8.5422]), (0.995, [32.4675, 32.9939, 40.3070])):
        assert [at[level]["var"][name] / unit for name in KERNELS] == pytest.approx(
            expected, rel=0.002
        )
    shape = [
        fit["sigma"],
        fit["tail_index"],
        fit["weight"],
        *(fit[key] / unit for key in ("lambda", "theta", "mean")),
    ]
    assert shape == pytest.approx([0.1823, 1.5631, 0.2383, 0.3634, 1.1446, 3.146], rel=0.002)
    for level, expected in ((0.9, [5.164, 14.98]), (0.99, [23.75, 66.57])):
        assert [at[level][key]["composite"] / unit for key in ("var", "tvar")] == pytest.approx(
            expected, rel=0.002
        )
    for level, gamma, *expected in (
        (0.9, 0, 6.107, 3.427),
        (0.9, 2, 21.471, 4.649),
        (0.99, 1, 53.876, 16.522),
    ):
        cte = at[level]["cte"][gamma]
        assert [cte["premium"] / unit, cte["midpoint_premium"] / unit] == pytest.approx(
            expected, rel=0.002
        )
    assert fit["aic"] < group["lognormal"]["aic"] < group["lomax"]["aic"]
    if unit == 1:
        assert (fit["mu"], fit["log_likelihood"]) == pytest.approx((0.1036, -3860.4714), abs=2e-4)


def test_datacar_by_age(shared, unit):
    rows = pd.read_csv(shared / "data" / "datacar.csv")
    losses = pd.DataFrame({"loss": rows.claimcst0 * unit, "older": rows.agecat > 2})
    found = pricing.tail_measures(losses, amount="loss", by="older", replicates=0)
    expected = ([26_507.29, 26_581.21, 30_491.91], [20_545.10, 20_068.74, 21_579.58])
    for group, values in zip(found["groups"], expected, strict=True):
        assert [group["levels"][0]["var"][name] / unit for name in KERNELS] == pytest.approx(
            values, rel=0.002
        )
        assert group["composite"] is None
