"""Costs, the minimum, caps and rounding."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pricing import InputError
from pricing.spec.data import FileFormat
from tests.support.books import codes, price, rich_book

DATA = {"count": "count", "current_premium": "current"}
COSTS = {"fee": 15, "commission": 0.1, "expenses": 0.05, "profit": 0.03}


def book(level=1.0):
    return (
        rich_book(1200)
        .rename(columns={"premium": "current"})
        .assign(current=lambda x: x.current * level)
    )


def sold(policies, data=DATA, **terms):
    return price(policies, ["sex", "fuel"], data=data, commercial=COSTS | terms)


def test_with_costs_alone_the_scale_is_one_and_the_formula_is_plain():
    policies = book()
    result = sold(policies)
    quoted = result.tariff("evpp").quote(policies)
    assert result.to_dict()["commercial"]["evpp"]["scale"] == 1
    assert quoted.gross_premium.tolist() == ((quoted.premium + 15) / 0.82).round(2).tolist()


@pytest.mark.slow
@given(
    st.floats(0.5, 2),
    st.sampled_from([0, 300, 450]),
    st.sampled_from([None, 0, 0.15]),
    st.sampled_from([None, 0, 0.1]),
    st.sampled_from([0.01, 1, 5]),
)
def test_renewals_keep_their_caps_and_income_meets_its_target_or_says_so(
    level, minimum, rise, fall, step
):
    policies = book(level)
    result = sold(policies, minimum=minimum, max_rise=rise, max_fall=fall, round=step)
    quoted, found = result.tariff("evpp").quote(policies), result.to_dict()["commercial"]["evpp"]
    gross, slack = quoted.gross_premium, 1e-8
    assert rise is None or (gross <= policies.current * (1 + rise) + slack).all()
    assert fall is None or (gross >= policies.current * (1 - fall) - slack).all()
    assert found["income"] == pytest.approx(gross @ policies.exposure)
    assert found["target"] == pytest.approx((quoted.premium + 15) / 0.82 @ policies.exposure)
    if unreachable := [x for x in result.notices if "out of reach" in x.message]:
        assert (found["scale"], unreachable[0].code) == (1, "income-shortfall")
        assert unreachable[0].amount == pytest.approx(found["target"] - found["income"])
        most = np.inf if rise is None else policies.current * (1 + rise) @ policies.exposure
        least = np.clip(
            max(minimum, 15 / 0.82),
            policies.current * (1 - (1 if fall is None else fall)),
            policies.current * (1 + (1e9 if rise is None else rise)),
        )
        assert not least @ policies.exposure < found["target"] < most
    else:
        assert found["income"] == pytest.approx(found["target"], abs=step * policies.exposure.sum())


def test_only_a_row_with_a_current_premium_is_capped():
    policies = book()
    tariff = sold(policies, max_rise=0.1).tariff("evpp")
    asked = policies[:1].drop(columns="current")
    with pytest.warns(UserWarning, match="There is no column 'current'"):
        new = tariff.quote(asked).gross_premium.item()
    both = pd.concat([asked, asked]).assign(Current=[100.1, None])
    assert tariff.quote(both).gross_premium.tolist() == [110.11, new]
    with pytest.raises(InputError, match=r"row 1, column 'current'.*not a positive premium"):
        tariff.quote(asked.assign(current=0))


def test_the_target_and_the_impact_are_those_of_the_latest_period():
    policies = book().assign(year=lambda x: 2024 + x.index % 2)
    result = sold(policies, DATA | {"period": "year"}, max_rise=0.3, max_fall=0.3)
    latest = result.tariff("evpp").quote(policies[policies.year == 2025])
    income, impact = (
        latest.gross_premium @ latest.exposure,
        result.diagnostics["current_impacts"]["evpp"],
    )
    assert result.to_dict()["commercial"]["evpp"]["income"] == pytest.approx(income)
    assert (impact["premium_kind"], impact["policies"]) == ("gross", 600)
    assert impact["change"] == pytest.approx(income / (latest.current @ latest.exposure) - 1)


def test_caps_with_nothing_to_cap_and_costs_that_leave_nothing_are_pointed_at():
    assert codes(sold(book(), {}, max_rise=0.1))["unused-caps"].severity == "serious"
    with pytest.raises(InputError, match="commercial: commission, expenses and profit"):
        sold(book(), commission=0.95)


def test_rounding_that_moves_the_income_is_a_serious_warning():
    in_millions = book().assign(amount=lambda x: x.amount / 1e6)
    result = sold(in_millions, fee=0)
    found, warning = result.to_dict()["commercial"]["evpp"], codes(result)["income-shortfall"]
    assert warning.amount == pytest.approx(found["target"] - found["income"])
    assert "commercial.round" in warning.message
    assert "income-shortfall" not in codes(sold(in_millions, fee=0, round=1e-8))


def test_a_row_without_a_current_premium_is_refused_with_the_remedy_first():
    policies = book().assign(current=lambda x: x.current.where(x.index > 0))
    with pytest.raises(InputError, match=r"row 1.*take data\.current_premium out.*on_invalid"):
        sold(policies)


@pytest.mark.parametrize(
    ("column", "suspected"), [("Current_Prem", True), ("Current premium", True), ("broker", False)]
)
def test_policies_without_the_column_of_current_premiums_are_always_pointed_out(column, suspected):
    policies = book().rename(columns={"current": "cur_prem"})
    tariff = sold(policies, DATA | {"current_premium": "cur_prem"}, max_rise=0.15).tariff("evpp")
    asked = policies[["sex", "fuel"]][:3].assign(**{column: 300})
    for source in (asked, asked.to_dict("records")):
        [notice] = tariff.read(source, FileFormat(), keep_columns=True).validator.notices
        assert (notice.code, notice.count) == ("uncapped-renewals", 3)
        assert (column in notice.message) == suspected
    for source in (asked.assign(cur_prem=None), asked.assign(cur_prem=None).to_dict("records")):
        assert not tariff.read(source, FileFormat(), keep_columns=True).validator.notices


@pytest.mark.parametrize(
    ("factors", "foot"),
    [
        (["age"], "Total,,,"),
        (["age"], "Total,,43,900"),
        (["age", "sex"], "Total,,,900"),
        (["age", "sex"], ",,,900"),
    ],
)
def test_a_total_row_is_not_quoted(tmp_path, factors, foot):
    terms = {"model": {"bands": {"age": [40]}}, "commercial": {"max_rise": 0.1}}
    tariff = price(book(), factors, data=DATA, **terms).tariff("evpp")
    rows = ["id,sex,age,current", "a,M,30,200", "b,F,50,300", "c,F,49,400", foot]
    (tmp_path / "new.csv").write_text("\n".join(rows))
    read = tariff.read(tmp_path / "new.csv", FileFormat(), keep_columns=True)
    assert read.current_premium.tolist() == [200, 300, 400]
    assert [notice.code for notice in read.validator.notices] == ["summary-row"]


def test_a_misnamed_field_is_pointed_out_in_each_request_that_has_it():
    tariff = sold(book(), max_rise=0.15).tariff("evpp")
    policy = book()[["sex", "fuel"]].iloc[0].to_dict()
    others = [
        {"Current": 300},
        {"current": 300},
        {"currentPrem": "300"},
        {"current": None, "Current": 300},
        {"currency": "EUR", "broker": 7},
    ]
    asked = [policy | fields for fields in others]
    [notice] = tariff.read(asked, FileFormat(), keep_columns=True).validator.notices
    assert (notice.code, notice.rows) == ("uncapped-renewals", [1, 3])
