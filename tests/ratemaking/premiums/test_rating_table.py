"""The method `table`, and its restrictions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from pricing import InputError
from tests.support.books import codes, counted_book, price, price_rich, rich_book

INTERACTING = {"interactions": [["age", "sex"], ["bonus", "fuel"]]}


def printed(result):
    return result.allocations["table"].table.document()


def relativities(result, name):
    [term] = [term for term in printed(result)["terms"] if term["factors"] == [name]]
    return {row["levels"][name]: row["relativity"] for row in term["rows"]}


def by_hand(table, policy):
    def fits(row, name):
        if name not in row.get("bounds", {}):
            return row["levels"][name] == (
                "(missing)" if pd.isna(policy[name]) else str(policy[name])
            )
        low, high = row["bounds"][name]
        return (
            (-np.inf if low is None else low) <= policy[name] < (np.inf if high is None else high)
        )

    premium = table["base"]
    for term in table["terms"]:
        [row] = [row for row in term["rows"] if all(fits(row, x) for x in term["factors"])]
        premium *= row["relativity"]
    return premium


@pytest.mark.parametrize("rich", [True, False])
def test_a_quote_is_the_printed_table_by_hand_and_the_table_collects_the_total(rich):
    policies = rich_book(3000).assign(age=lambda x: x.age.where(x.index % 15 > 0))
    if rich:
        result = price_rich(policies, INTERACTING, table={"decimals": 3})
    else:
        model = {"bands": {"age": [30, 50]}, "numeric": ["premium"]}
        result = price(policies, ["age", "fuel"], model=model, table={"decimals": 3})
    quoted, table = result.tariff("table").quote(policies, steps=True), printed(result)
    assert [by_hand(table, row) for _, row in policies[:80].iterrows()] == pytest.approx(
        quoted.premium[:80].tolist(), rel=1e-12
    )
    assert quoted.filter(regex="^(base_rate|relativity_)").prod(axis=1).tolist() == pytest.approx(
        quoted.premium.tolist()
    )
    assert quoted.premium @ policies.exposure == pytest.approx(result.total, rel=1e-9)
    assert all(
        round(r["relativity"], 3) == r["relativity"] for t in table["terms"] for r in t["rows"]
    )
    assert relativities(result, "fuel")["petrol"] == 1


def test_it_matches_its_source_in_every_level_and_cell():
    policies = rich_book(3000)
    result = price_rich(
        policies,
        {"interactions": [["sex", "fuel"]]},
        methods=["tsper"],
        table={"source": "tsper", "decimals": 10},
    )
    paid = result.classes[["tsper", "table"]].mul(result.classes.exposure, axis=0)
    for names in [*paid.index.names, ["sex", "fuel"]]:
        sums = paid.groupby(level=names).sum()
        assert sums.table.to_numpy() == pytest.approx(sums.tsper.to_numpy(), rel=1e-6)
    gaps = np.abs(result.premiums["table"] / result.premiums["tsper"] - 1)
    assert result.allocations["table"].summary["gaps"]["largest"] == pytest.approx(gaps.max())


@pytest.mark.slow
def test_the_restricted_table_is_the_constrained_optimum():
    policies = rich_book(4000).assign(bonus=lambda x: x.bonus * 5 % 6)
    table = {
        "source": "evpp",
        "increasing": ["bonus"],
        "fixed": {"fuel": {"diesel": 0.9}},
        "decimals": 8,
    }
    result = price(policies, ["bonus", "fuel"], table=table)
    classes = result.classes.reset_index()
    bonus, weights = classes.bonus.astype(int), classes.exposure / result.total

    def premiums(x):
        fuel = classes.fuel.map({"petrol": 0, "diesel": np.log(0.9), "electric": x[6]})
        return np.exp(np.cumsum(x[:6])[bonus] + fuel)

    best = optimize.minimize(
        lambda x: weights @ (premiums(x) - classes.evpp * np.log(premiums(x))),
        [6, 0, 0, 0, 0, 0, 0],
        bounds=[(None, None), *[(0, None)] * 5, (None, None)],
        jac="3-point",
        tol=1e-15,
    )
    assert classes.table.tolist() == pytest.approx(premiums(best.x).tolist(), rel=1e-5)


@pytest.mark.slow
@settings(max_examples=15)
@given(
    st.integers(0, 1000),
    st.integers(1, 5),
    st.sampled_from(["increasing", "decreasing"]),
    st.booleans(),
)
def test_monotone_and_fixed_relativities_hold_after_rounding(seed, decimals, direction, pinned):
    policies, sign = rich_book(1500, seed), 1 if direction == "increasing" else -1
    fixed = {"fuel": {"diesel": 1.1}} | (
        {"bonus": {"4": round(1 + sign * 0.2, 1)}} if pinned else {}
    )
    table = {direction: ["bonus", "age"], "fixed": fixed, "decimals": decimals, "source": "evpp"}
    model = INTERACTING | {"base": {"bonus": 1}, "bands": {"age": [10, 25, 30, 40, 70, 90]}}
    result = price_rich(policies, model, table=table)
    tariff, some = result.tariff("table"), policies[:20]
    for name, values in (("bonus", range(6)), ("age", [19, 27, 35, 50, 80])):
        quotes = [tariff.quote(some.assign(**{name: value})).premium for value in values]
        assert (sign * np.diff(quotes, axis=0) >= 0).all()
        assert (sign * np.diff(list(relativities(result, name).values())) >= 0).all()
    diesel, petrol = (tariff.quote(some.assign(fuel=x)).premium for x in ("diesel", "petrol"))
    assert (diesel / petrol).tolist() == pytest.approx([1.1] * 20, rel=1e-12)
    assert not pinned or relativities(result, "bonus")["4"] == fixed["bonus"]["4"]
    assert "age:sex" in codes(result)["dropped-interaction"].message


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_an_unrated_factor_is_averaged_out_at_the_portfolios_mix(seed):
    policies, table = rich_book(2000, seed), {"source": "evpp", "unrated": ["sex"], "decimals": 9}
    policies["amount"] *= 1 + (policies.age < 30) * (policies.sex == "M")
    result = price_rich(policies, INTERACTING, table=table)
    quoted = result.tariff("table").quote(policies.drop(columns="sex")).premium
    assert result.tariff("table").quote(policies.assign(sex="?")).premium.equals(quoted)
    mix = policies.groupby("sex").exposure.sum()
    fair = sum(
        x * result.tariff("evpp").quote(policies.assign(sex=sex)).premium for sex, x in mix.items()
    )
    assert quoted.to_numpy() == pytest.approx(
        (fair * result.total / (fair @ policies.exposure)).to_numpy(), rel=1e-5
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"increasing": ["zone"], "decreasing": ["zone"]}, "increasing and table.decreasing"),
        ({"unrated": ["zone"], "fixed": {"zone": {"b": 2}}}, "unrated and table.fixed"),
        ({"fixed": {"zone": {"a": 1.2}}}, "that is the base level"),
        ({"fixed": {"zone": {"c": 0.9}}, "increasing": ["zone"]}, "a is the base, 1, and c is 0.9"),
        ({"fixed": {"zone": {"d": 2}}}, "has no level 'd'"),
        ({"fixed": {"zone": {"b": 1.234}}, "decimals": 2}, "table.decimals = 2"),
        ({"unrated": ["zona"]}, "Did you mean 'zone'"),
        ({"source": "table"}, "table.source"),
    ],
)
def test_contradictions_are_named(table, message):
    with pytest.raises(InputError, match=message):
        price(counted_book(500), model={"base": {"zone": "a"}}, table=table)


def test_an_unknown_level_is_refused_or_priced_at_the_average():
    policies = counted_book(1500)
    strange = policies[:1].assign(zone="z")
    with pytest.raises(InputError, match="not a level"):
        price(policies, table={}).tariff("table").quote(strange)
    tariff = price(policies, table={"unknown": "average"}).tariff("table")
    with pytest.warns(UserWarning, match="average relativity"):
        quoted = tariff.quote(strange, steps=True)
    known = tariff.quote(policies, steps=True).relativity_zone
    assert quoted.relativity_zone.item() == pytest.approx(known.mean(), abs=1e-4)


def test_the_cost_of_a_restriction_shows_held_out():
    table = {"source": "evpp", "decreasing": ["zone"]}
    result = price(counted_book(), table=table, compare={"folds": 3})
    against = result.comparison.holdout["table"]["evpp"]
    assert against.index > 5 * against.standard_error
    assert "a, b, c" in codes(result)["assumed-order"].message


def test_rating_cells_are_tabulated_from_evpp():
    cells = counted_book().groupby(["zone", "use"], as_index=False).sum()
    result = price(cells, table={}, compare={"folds": 2})
    assert result.allocations["table"].summary["source"] == "evpp"
    assert "other-source" not in {notice.code for notice in result.notices}
    assert result.premiums["table"] == pytest.approx(result.premiums["evpp"], rel=2e-4)
