"""Counts, filters, periods and dated claims, from a source to the database and back."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pricing import InputError
from pricing.portfolio.reading import read_portfolio
from pricing.spec.loading import load_spec, validate
from pricing.spec.sections import Spec
from pricing.store.portfolios import is_intact, load_portfolio, save_portfolio

POLICIES = {
    "id": ["a", "a", "b", "c"],
    "year": [2024, 2025, 2025, 2025],
    "line": ["motor", "motor", "Motor", "home"],
    "zone": ["x", "y", "x", "y"],
}
CLAIMS = {
    "id": ["a", "a", "a", "b", "b", "c"],
    "day": ["2024-12-31", "2025-01-01", "2025-06-01", "2025-02-02", "2025-03-03", "2025-04-04"],
    "paid": [10.0, 20, 30, 40, -40, 50],
}
DATED = {"key": "id", "period": "year", "claim_date": "day"}


def read(policies, claims=None, model=None, **data):
    document = {"name": "n", "data": {"amount": "paid"} | data, "model": model or {"factors": []}}
    spec = validate(Spec, document, "spec")
    return read_portfolio(spec, pd.DataFrame(policies), claims and pd.DataFrame(claims))


def messages(found):
    return {notice.code: notice.message for notice in found.notices}


def test_claims_go_to_the_row_of_their_year_and_are_counted():
    portfolio = read(POLICIES, CLAIMS, **DATED).portfolio
    assert portfolio.amount.tolist() == [10, 50, 0, 50]
    assert portfolio.count.tolist() == [1, 2, 0, 1]
    assert (portfolio.period_name, portfolio.period.levels) == ("year", ["2024", "2025"])
    named = CLAIMS | {"year": [day[:4] for day in CLAIMS["day"]]}
    assert read(POLICIES, named, key="id", period="year").portfolio.amount.tolist()[:2] == [10, 50]
    with pytest.raises(InputError, match=r"more than one policy.*data\.claim_date"):
        read(POLICIES, CLAIMS, key="id", period="year")


@pytest.mark.parametrize("seed", range(3))
def test_dated_claims_find_the_row_that_a_plain_search_finds(seed):
    random, first, rows, claims = np.random.default_rng(seed), date(2023, 1, 1), [], []
    for key in range(30):
        cuts = [first + timedelta(int(x)) for x in np.sort(random.integers(0, 60, 5))]
        rows += [(key, *cuts[at : at + 2]) for at in range(4) if random.random() < 0.8]
        claims += [(key, first + timedelta(int(x)), x + 1.0) for x in random.integers(0, 60, 4)]
    rows = [rows[at] for at in random.permutation(len(rows))]
    rows = [row for row in rows if row[1] < row[2]]
    expected = np.zeros(len(rows))
    for key, day, paid in claims:
        inside = [at for at, row in enumerate(rows) if row[0] == key and row[1] <= day < row[2]]
        ending = [at for at, row in enumerate(rows) if row[0] == key and day == row[2]]
        expected[inside or ending] += paid
    found = read(
        dict(zip(("id", "from", "to"), zip(*rows, strict=True), strict=True)),
        dict(zip(("id", "day", "paid"), zip(*claims, strict=True), strict=True)),
        key="id",
        start="from",
        end="to",
        claim_date="day",
        on_invalid="exclude",
    )
    assert found.portfolio.amount.tolist() == expected.tolist()


def test_a_claim_in_overlapping_rows_is_refused():
    policies = {"id": ["a", "a"], "from": ["2024-01-01", "2024-06-01"], "to": ["2025-01-01"] * 2}
    claims = {"id": ["a"], "day": ["2024-07-01"], "paid": [1]}
    with pytest.raises(InputError, match="in more than one row"):
        read(policies, claims, key="id", start="from", end="to", claim_date="day")


def test_filters_are_reconciled_and_take_the_claims_with_them():
    claims = {
        name: [*cells, x]
        for (name, cells), x in zip(CLAIMS.items(), ["z", "2024-05-05", 7], strict=True)
    }
    found = read(POLICIES, claims, **DATED, where={"line": "MOTOR", "year": [2025, 2026]})
    assert (found.portfolio.amount.tolist(), found.portfolio.position.tolist()) == ([50, 0], [2, 3])
    assert found.reconciliation == {
        "rows_read": 4,
        "rows_filtered": 2,
        "rows_excluded": 0,
        "amount_read": 117,
        "amount_filtered": 67,
        "amount_excluded": 0,
        "claim_rows_read": 7,
        "claim_rows_filtered": 3,
        "claim_rows_excluded": 0,
    }
    assert "'2026'" in messages(found)["unused-filter"]
    assert "material-exclusion" not in messages(found)


def test_a_filtered_row_need_not_be_valid():
    policies = {"unit": ["eur", "usd", "usd"], "paid": ["€5", "$1,500", "pending"]}
    assert read(policies, where={"unit": "eur"}).portfolio.amount.tolist() == [5]


def test_a_filter_that_cannot_be_right_is_refused():
    with pytest.raises(InputError, match=r"no row has 'moter'.*Did you mean 'motor'"):
        read(POLICIES, CLAIMS, **DATED, where={"line": ["home", "moter"]})
    with pytest.raises(InputError, match=r"also the key of a row that data\.where filters out"):
        read(POLICIES, CLAIMS, key="id", where={"year": 2025})


@pytest.mark.parametrize(
    "periods",
    [
        ["2023Q4", "2024Q1", "2024Q2"],
        ["Q4 2023", "Q1 2024"],
        ["1999/00", "2000/01", "2023/24"],
        ["98/99", "99/00", "00/01"],
        ["31.12.2023", "30.06.2024", "31.12.2024"],
        ["12/31/2023", "06/30/2024"],
        ["Dec-2023", "Jan-2024", "Apr-2024"],
        ["Okt 23", "Mär 24"],
        ["11/2023", "2/2024", "10/2024"],
        ["2024-9", "2024-10"],
        ["FY9", "FY10"],
    ],
)
def test_periods_are_in_the_order_of_time(periods):
    period = read({"when": periods[::-1], "paid": 1}, period="when").portfolio.period
    assert (period.levels, period.codes.tolist()) == (periods, list(range(len(periods)))[::-1])


@pytest.mark.parametrize(
    "periods", [["prior", "current"], ["01/02/2024", "02/01/2024"], ["2024Q1", "Q1 2024"]]
)
def test_periods_of_no_evident_order_are_refused(periods):
    with pytest.raises(InputError, match="is not evident"):
        read({"when": periods, "paid": 1}, period="when")


def test_amounts_are_summed_and_averages_multiplied():
    policies = {"fire": ["10", ".", "0", "4"], "theft": [5, None, 0, 0], "n": [2, 0, 3, 1]}
    keys = {"amount": ["fire", "theft"], "count": "n"}
    found = read(policies, **keys, missing=".", amount_is_average=True)
    assert found.portfolio.amount.tolist() == [30, 0, 0, 4]
    assert found.portfolio.count.tolist() == [2, 0, 0, 1]
    assert "unpaid-claims" in messages(found)
    with pytest.raises(InputError, match=r'set data\.missing = \["\."\]'):
        read(policies, **keys)


def test_the_count_may_be_in_either_table():
    policies, claims = {"id": [1, 2, 3]}, {"id": [3, 1], "paid": [10, 7]}
    keys = {"key": "id", "count": "n", "amount_is_average": True}
    for found in (
        read(policies | {"n": [2, 0, 4]}, claims, **keys),
        read(policies, claims | {"n": [4, 2]}, **keys),
    ):
        assert found.portfolio.count.tolist() == [2, 0, 4]
        assert found.portfolio.amount.tolist() == [14, 0, 40]
    with pytest.raises(InputError, match=r"no column 'n' \(data\.count\)"):
        read(policies, claims, **keys)


def test_cells_may_be_long_but_a_policy_may_not():
    cells = {"zone": [*"abc", "Total"], "years": [9000, 20, 400, 9420], "n": [900, 1, 50, 951]}
    cells["paid"] = [9e5, 800, 4e4, 940_800]
    keys = {"exposure": "years", "count": "n", "model": {"factors": ["zone"]}}
    found = read(cells, **keys)
    assert (found.portfolio.exposure.sum(), set(messages(found))) == (9420, {"summary-row"})
    policies = {"zone": "a", "years": [1] * 99 + [7975], "n": [1, 0] * 50, "paid": [5, 0] * 50}
    with pytest.raises(InputError, match=r"row 100.*still in force"):
        read(policies, **keys)
    with pytest.raises(InputError, match="exposure_days"):
        read(policies | {"years": [365, 120] * 50}, **keys)


def test_an_error_gives_the_remedy_and_then_the_cost_of_excluding():
    policies = {"id": [1, 2, 3, 4], "years": [1, 1, 1, -1]}
    claims = {"id": [1, 4, 9], "paid": [50, 30, 20]}
    cost = r"1 row with 25\.0% of the exposure, and 2 claim rows of 50\.00 \(50\.0% of the claims\)"
    with pytest.raises(
        InputError, match=rf'Correct it\. Setting .*"exclude" would leave out {cost}'
    ):
        read(policies, claims, key="id", exposure="years")
    found = read(policies, claims, key="id", exposure="years", on_invalid="exclude").notices[0]
    assert (found.code, found.severity, found.amount) == ("material-exclusion", "serious", 50)


def test_an_exclusion_can_be_material_in_one_period_alone():
    policies = {"year": [2024] * 990 + [2025] * 10, "years": [1] * 999 + [None]}
    policies["paid"] = np.arange(1000, 0, -1)
    keys = {"exposure": "years", "on_invalid": "exclude"}
    assert "material-exclusion" not in messages(read(policies, **keys))
    found = messages(read(policies, **keys, period="year"))["material-exclusion"]
    assert "2025 loses 1.00 (1.8% of its claims) and 10.0% of its exposure" in found


def test_a_merge_that_copied_amounts_is_noticed():
    ids = np.repeat(np.arange(50), 2)
    sound = {"id": ids, "paid": [200, 200, *[200, 0] * 9, *np.arange(301, 381)]}
    assert "repeated-key" not in messages(read(sound, key="id"))
    merged = {"id": ids, "paid": np.where(ids < 3, ids + 100, 0)}
    assert "amount: 3, with 303.00 (50.0%" in messages(read(merged, key="id"))["repeated-key"]
    assert "repeated-key" in messages(read({"id": range(50)}, merged, key="id"))


@pytest.mark.slow
def test_counts_and_periods_come_back_from_the_database(either_database):
    own = {"id": [1, 2], "paid": [5, 6], "n": [3, 1]}
    imports = [
        read(POLICIES, CLAIMS, **DATED),
        read(own, key="id"),
        read(own, key="id", count="n"),
        read(own, own, {"factors": [], "frequency": "poisson"}, key="id"),
        read(own, {"id": [1], "paid": [9]}, key="id"),
    ]
    assert len({found.content_hash for found in imports}) == len(imports)
    for found in imports:
        with either_database.writing() as session:
            stored = save_portfolio(session, found)[0].id
            loaded, fresh = load_portfolio(session, stored), found.portfolio
            assert is_intact(session, stored, loaded)
        assert repr(loaded) == repr(fresh)


def test_two_years_of_liability_claims(shared):
    found = read_portfolio(load_spec(shared / "specs" / "two-years.toml"))
    figures, portfolio = found.reconciliation, found.portfolio
    assert (len(portfolio.claims.amount), portfolio.amount.sum()) == (3640, 5_822_569)
    assert (figures["claim_rows_excluded"], figures["amount_excluded"]) == (562, 1_039_088)
    trended = portfolio.amount @ np.array([1.10, 1.05])[portfolio.period.codes]
    assert trended == pytest.approx(6_302_656.60)
    assert "2004 loses" in messages(found)["material-exclusion"]
