"""Tariffs with unusual names, keys or terms."""

import pytest

from pricing import InputError
from tests.support.books import codes, counted_book, price


def test_periods_and_levels_may_be_numbers_as_keys_in_python():
    policies = counted_book(900).assign(
        year=lambda x: 2024 + x.index % 2, cars=lambda x: x.index % 5
    )
    data = {"count": "count", "period": "year"}
    result = price(
        policies,
        ["cars"],
        data=data | {"trend": {2024: 1.2, 2025: 1.1}},
        model={"groups": {"cars": {3: [3, 4]}}},
        table={"source": "evpp", "fixed": {"cars": {2: 1.25}}},
    )
    trended = policies.amount @ policies.year.map({2024: 1.2, 2025: 1.1})
    assert result.portfolio["claim_total"] == pytest.approx(trended)
    assert result.rating_table()["terms"][0]["rows"][2]["relativity"] == 1.25
    with pytest.raises(InputError, match=r"data\.trend should be"):
        price(policies, data=data | {"trend": "high"})


@pytest.mark.parametrize("interactions", ["auto", [["zone", "use"]]])
def test_a_column_cannot_share_its_name_with_an_interaction(interactions):
    policies = counted_book(900).assign(**{"zone:use": "x"})
    with pytest.raises(InputError, match="'zone:use' is also the name of an interaction"):
        price(policies, ["zone", "use", "zone:use"], model={"interactions": interactions})


def test_a_table_that_rates_on_nothing_quotes_its_base_rate():
    policies = counted_book(900)
    result = price(policies, ["use"], table={"source": "evpp", "unrated": ["use"]})
    quoted = result.tariff("table").quote(policies[:3])
    assert quoted.premium.tolist() == pytest.approx([result.total / 900] * 3)


def fixed_benefit(**sections):
    policies = counted_book(900).assign(amount=lambda x: 100.0 * (x["count"] > 0))
    return price(policies, data={}, total={"method": "fixed", "amount": 1e6}, **sections)


def test_a_table_fails_with_its_source():
    found = fixed_benefit(table={"source": "tsper"}).to_dict()["methods"]["table"]
    assert found["reason"].endswith("name another method in table.source")


def test_where_blend_is_out_of_reach_the_table_follows_evpp_and_says_so():
    result, asked = fixed_benefit(table={}), fixed_benefit(table={"source": "evpp"})
    assert result.rating_table() == asked.rating_table()
    assert result.to_dict()["methods"]["table"]["source"] == "evpp"
    assert codes(result)["other-source"].severity == "serious"
    assert "other-source" not in codes(asked)


def test_a_step_far_past_the_total_is_serious():
    policies = counted_book(900).assign(amount=lambda x: 100.0 * x["count"])
    total = {"method": "fixed", "amount": 1.05 * policies.amount.sum()}
    result = price(policies, ["use"], ["tsqr-fixed"], data={}, total=total)
    assert result.to_dict()["methods"]["tsqr-fixed"]["total"] > 1.05 * result.total
    assert codes(result)["large-excess"].severity == "serious"
