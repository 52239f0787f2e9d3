"""Selected relativities, the previous table, and the limit to their moves."""

import json

import numpy as np
import pytest

from pricing import InputError
from pricing.ratemaking.previous.files import read_previous_tables
from tests.support.books import codes, price, rich_book

BOOK = rich_book(1500)
FACTORS = ["fuel", "sex", "age"]
MODEL = {"bands": {"age": [30, 50]}, "base": {"fuel": "petrol", "sex": "M", "age": "30 to <50"}}


def priced(factors=FACTORS, model=MODEL, policies=BOOK, folds=0, **table):
    sections = {"table": {"source": "evpp"} | table, "compare": {"folds": folds}}
    return price(policies, factors, data={"count": "count"}, model=model, **sections)


def column(result, key="relativity"):
    terms = result.rating_table()["terms"]
    return {" ".join(row["levels"].values()): row.get(key) for x in terms for row in x["rows"]}


def listed(tmp_path, *rows, heading="factor,level,from,below,relativity"):
    (tmp_path / "old.csv").write_text("\n".join([heading, *rows]))
    return tmp_path / "old.csv"


@pytest.fixture(scope="module")
def fitted():
    return priced()


def test_a_selection_moves_only_itself_and_the_base_rate(fitted):
    result = priced(selected={"fuel": {"Diesel": 1.6}, "age": {25: 1.1}}, reasons={"fuel": "Why"})
    assert column(result) == column(fitted) | {"diesel": 1.6, "<30": 1.1}
    assert column(result, "fitted") == column(fitted)
    before, after = (x.tariff("table").quote(BOOK).premium for x in (fitted, result))
    assert after @ BOOK.exposure == pytest.approx(before @ BOOK.exposure)
    diesel, young = result.to_dict()["selections"]
    change = (before * BOOK.exposure)[BOOK.fuel == "diesel"].sum() * (1.6 / diesel["fitted"] - 1)
    assert (diesel["income"], diesel["reason"]) == (pytest.approx(change), "Why")
    assert diesel["share"] == pytest.approx(change / result.total)
    assert (young["level"], young["held_out"]) == ("<30", None)
    assert "age" in codes(result)["unexplained-selection"].message


def test_held_out_claims_tell_a_wrong_selection_from_a_right_one():
    random = np.random.default_rng(0)
    policies = BOOK.assign(
        count=random.poisson(np.where(BOOK.sex == "F", 0.9, 0.3) * BOOK.exposure)
    )
    policies["amount"] = policies["count"] * random.gamma(20, 50, len(policies))

    def cost(relativity):
        chosen = {"sex": {"F": relativity}}
        [found] = priced(["sex"], {"base": {"sex": "M"}}, policies, 3, selected=chosen).selections
        return found["held_out"]["index"] / found["held_out"]["standard_error"]

    assert min(cost(1.0), cost(9.0)) > 4 > 2 > abs(cost(3.0))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "json", "xlsx"])
def test_a_written_table_is_read_back_as_the_previous_one(tmp_path, form):
    groups = {"fuel": {"light": ["petrol", "electric"]}}
    model = {"smooth": ["age"], "groups": groups, "interactions": [["age", "sex"]]}
    policies = BOOK.assign(sex=BOOK.sex.map({"M": "=1+1", "F": None}))
    old = priced(model=model, policies=policies)
    old.write_rating_table(path := tmp_path / f"old.{form}")
    new = priced(model=model, policies=policies[:900], previous=path, max_move=0)
    old_terms, new_terms = (x.rating_table()["terms"] for x in (old, new))
    assert len(read_previous_tables(str(path))[""].terms) == len(old_terms) == len(new_terms) == 4
    same = priced(model=model, policies=policies, previous=path, max_move=0)
    assert column(same, "previous") == column(same) == column(old)
    assert not same.selections


def test_max_move_holds_every_value_though_bands_and_base_levels_differ(tmp_path, fitted):
    rows = [
        "FUEL,Diesel,,,1",
        "Fuel,petrol,,,0.5",
        "FUEL,electric,,,0.25",
        "sex,M,,,1",
        "sex,F,,,1",
    ]
    ages = ["age,young,,25,2.1", "age,mid,25,30,2", "age,prime,30,60,1", "age,old,60,,1.05"]
    result = priced(previous=listed(tmp_path, *rows, *ages), max_move=0.1)
    old = {"diesel": [2], "electric": [0.5], "F": [1], "<30": [2.1, 2], "50+": [1, 1.05]}
    for level, values in old.items():
        allowed = max(values) * 0.9, min(values) * 1.1
        assert column(result)[level] == pytest.approx(np.clip(column(fitted)[level], *allowed))
    assert column(result, "previous")["diesel"] == 2
    assert "unheld-relativities" not in codes(result)
    fuel = result.selections[0]
    assert (fuel["term"], fuel["level"], fuel["levels"]) == ("fuel", None, 2)


def test_what_max_move_cannot_hold_is_a_serious_warning(tmp_path):
    ages = ["age,a,,22,3", "age,b,22,30,1.5", "age,c,30,,1", "gender,M,,,1"]
    result = priced(previous=listed(tmp_path, *ages), max_move=0.1)
    said = " ".join(x.message for x in result.notices if x.severity == "serious")
    assert "no relativity for fuel, sex" in said and "rated on gender" in said
    assert "cannot hold age = <30" in said


def test_a_direction_outranks_max_move_and_a_selection_outranks_both(tmp_path):
    old = listed(tmp_path, "age,<30,,,0.5", "age,30 to <50,,,1", "age,50+,,,0.9")
    rules = {"previous": old, "max_move": 0.1, "decreasing": ["age"]}
    model = {"bands": MODEL["bands"], "base": {"age": "30 to <50"}}
    held = priced(["age"], model, **rules)
    assert sorted(column(held).values(), reverse=True) == list(column(held).values())
    assert "age = <30" in codes(held)["unheld-relativities"].message
    chosen = priced(["age"], model, **rules, selected={"age": {"50+": 2}})
    assert column(chosen)["50+"] == 2
    assert codes(chosen)["selection-out-of-order"].severity == "serious"
    assert "age = 50+" in codes(chosen)["selected-past-max-move"].message


def test_a_previous_table_saved_with_decimal_commas_reads_the_same(tmp_path):
    path = listed(tmp_path, "sex;M;1,000", "sex;F;1,050", heading="Factor;Level;Relativity")
    assert column(priced(["sex"], {"base": {"sex": "M"}}, previous=path), "previous")["F"] == 1.05


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"selected": {"fuel": {"disel": 1.1}}}, "no level 'disel'. Did you mean 'diesel'"),
        ({"selected": {"fule": {"diesel": 1.1}}}, "table.selected names 'fule'"),
        ({"selected": {"fuel": {"diesel": 1.00001}}}, "cannot be printed"),
        ({"selected": {"age": {20: 1.1, 21: 1.2}}}, "two relativities"),
        ({"selected": {"sex": {"F": 1.1}}, "fixed": {"sex": {"f": 1.1}}}, "both set"),
        ({"selected": {"sex": {"F": 1.1}}, "unrated": ["sex"]}, "contradict"),
        ({"max_move": 0.1}, "needs table.previous"),
        ({"previous": "motor@2"}, "no stored runs"),
        ({"previous": "nowhere.csv"}, "table.previous: .*nowhere.csv"),
    ],
)
def test_mistakes_are_refused_by_key(table, message):
    with pytest.raises(InputError, match=message):
        priced(**table)


def test_a_faulty_previous_file_is_refused_by_row(tmp_path):
    for rows, message in [
        (["sex,M,,,1", "sex,F,,,-0.05"], "row 3, column 'relativity'"),
        (["sex,M,,,1", ",F,,,1.1"], "row 3, column 'factor'"),
        (["sex,M,,,1", "sex,m,,,1.1"], "two relativities"),
    ]:
        with pytest.raises(InputError, match=message):
            priced(previous=listed(tmp_path, *rows))
    (tmp_path / "old.json").write_text(json.dumps({"base": 100}))
    with pytest.raises(InputError, match="terms is required"):
        priced(previous=tmp_path / "old.json")
