"""Who holds a cover, and where each claim is accounted for."""

import pandas as pd
import pytest

from pricing import InputError
from pricing.portfolio.reading import read_portfolio
from pricing.spec.loading import validate
from pricing.spec.sections import Spec

POLICIES = pd.DataFrame(
    {
        "id": [1, 2, 3, 4, 5],
        "area": list("aabbb"),
        "value": ["9", "unknown", "7", "", "5"],
        "casco": ["Yes", "no", "120.5", "", "TRUE"],
        "branch": list("xxxxy"),
    }
)
CLAIMS = pd.DataFrame(
    [(1, "tpl", 1), (1, "casco", 2), (2, "casco", 4), (3, "legal", 8), (9, "tpl", 16)]
    + [(5, "legal", 32), (5, "tpl", 64), (4, "tpl", 128)],
    columns=["id", "kind", "paid"],
)
COVERS = {
    "tpl": {"data": {"claims_where": {"kind": "tpl"}}},
    "casco": {
        "held": "casco",
        "data": {"claims_where": {"kind": "casco"}},
        "model": {"numeric": ["value"]},
    },
}


def read(policies=POLICIES, claims=CLAIMS, covers=COVERS, **data):
    data = {"key": "id", "amount": "paid", "on_invalid": "exclude"} | data
    document = {"name": "m", "data": data, "model": {"factors": ["area"]}, "covers": covers}
    return read_portfolio(validate(Spec, document, "m.toml"), policies, claims)


def serious(found):
    return {notice.code: notice for notice in found.notices if notice.severity == "serious"}


def test_every_claim_is_accounted_for_once():
    found = read(where={"branch": "x"})
    books = found.reconciliation
    assert books["covers"] == {
        "tpl": {"policies": 4, "amount_kept": 129, "amount_not_held": 0, "amount_invalid": 16},
        "casco": {"policies": 2, "amount_kept": 2, "amount_not_held": 4, "amount_invalid": 0},
    }
    assert (books["amount_in_no_cover"], books["amount_not_held"]) == (8, 4)
    assert (books["amount_filtered"], books["amount_excluded"]) == (8 + 32 + 64, 4 + 16)
    assert (books["claim_rows_filtered"], books["claim_rows_excluded"]) == (3, 2)
    assert found.portfolio.amount.tolist() == [3, 0, 0, 128]
    assert serious(found)["cover-not-held"].amount == 4
    assert "'kind' is legal" in serious(found)["claims-in-no-cover"].message


def test_a_cover_is_a_portfolio_of_its_holders_whose_cells_alone_must_be_valid():
    casco = read().portfolio.of_cover("casco")
    assert (casco.position.tolist(), casco.amount.tolist()) == ([1, 3, 5], [2, 0, 0])
    assert casco.columns["value"].levels == ["5", "7", "9"]
    assert (casco.claims.policy.tolist(), casco.count.tolist()) == ([0], [1, 0, 0])


def test_a_claim_on_a_cover_that_is_not_held_stops_the_run_by_default():
    message = "row 3, column 'paid': '4' is a claim on the cover casco, which its policy does not"
    with pytest.raises(InputError, match=f"{message}.*leave out 4.00 of claims on covers"):
        read(claims=CLAIMS[CLAIMS.id != 9], on_invalid="error")


def test_claims_that_are_filtered_on_purpose_are_not_warned_of():
    found = read(claims_where={"kind": ["tpl", "casco"]})
    assert found.reconciliation["amount_in_no_cover"] == 0
    assert "claims-in-no-cover" not in serious(found)


def test_a_filter_that_a_cover_replaces_does_not_vanish_in_silence():
    found = read(claims=CLAIMS.assign(open=CLAIMS.paid == 128), claims_where={"open": False})
    assert serious(found)["replaced-filter"].rows == [8]


def test_with_an_amount_for_each_cover_only_the_amount_that_is_not_held_is_left_out():
    policies = POLICIES.assign(tpl=[1, 2, 0, 0, 0], own=[4, 8, 0, None, 16])
    covers = {
        "tpl": {"data": {"amount": "tpl"}},
        "casco": {"held": "casco", "data": {"amount": "own"}},
    }
    found = read(policies, None, covers, amount=None)
    assert found.portfolio.amount.tolist() == [5, 2, 0, 0, 16]
    assert found.portfolio.of_cover("casco").amount.tolist() == [4, 0, 16]
    books = found.reconciliation
    assert (books["amount_read"], books["amount_excluded"], books["rows_excluded"]) == (31, 8, 0)


def test_one_claim_number_in_two_covers_has_a_valuation_in_each():
    claims = pd.DataFrame(
        {"id": 1, "no": 7, "kind": ["tpl", "casco"] * 2, "paid": [10, 100, 30, 90]}
    ).assign(on=["2025-01-01"] * 2 + ["2025-06-01"] * 2)
    found = read(claims=claims, claim_key="no", booked="on", claim_rows="valuations")
    assert [cover.amount[0] for cover in found.portfolio.covers.values()] == [30, 90]
    books = found.reconciliation
    assert [cover["amount_kept"] for cover in books["covers"].values()] == [30, 90]
    assert books["amount_read"] - books["amount_filtered"] - books["amount_excluded"] == 120


def test_the_covers_current_premiums_are_summed_over_those_held():
    policies = POLICIES.assign(tpl_paid=100, casco_paid=[50, 999, 60, None, 70])
    covers = {
        n: x | {"data": x["data"] | {"current_premium": f"{n}_paid"}} for n, x in COVERS.items()
    }
    assert read(policies, covers=covers).portfolio.current_premium.tolist() == [
        150,
        100,
        160,
        100,
        170,
    ]


def test_a_policy_that_holds_nothing_is_not_priced():
    found = read(covers={"casco": COVERS["casco"]})
    assert found.portfolio.position.tolist() == [1, 3, 5]
    assert (found.reconciliation["rows_filtered"], found.reconciliation["amount_not_held"]) == (
        2,
        4,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"covers": {"a": {}, "b": {}}},
            "in both covers a and b, so it would be charged for twice",
        ),
        ({"policies": POLICIES.assign(casco="no")}, "no valid policy holds the cover casco"),
        (
            {"policies": POLICIES.assign(casco="maybe"), "on_invalid": "error"},
            "row 1, column 'casco': 'maybe' does not say whether the cover is held",
        ),
        ({"covers": {"a": {"data": {"claims_where": {"kind": "cascoo"}}}}}, "Did you mean 'casco'"),
        ({"covers": {"a": {"held": "kasko"}}}, "covers.a.held"),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


@pytest.mark.parametrize("codes", [[1, 2, 1, 2, 1], [-1, 0, -1, 0, 1]])
def test_other_codes_for_yes_and_no_are_doubted(codes):
    assert "doubtful-holding" in serious(read(POLICIES.assign(casco=codes, value=1)))
