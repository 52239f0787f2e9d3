"""[covers.*]: each resolves to a plain spec."""

import json
from datetime import date

import pytest

from pricing.errors import InputError
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.spec.loading import validate
from pricing.spec.sections import Spec

WHOLE = {
    "name": "motor",
    "data": {"amount": "paid", "current_premium": "premium", "cap": 900},
    "model": {
        "factors": ["age", "area", "value"],
        "smooth": ["age", "value"],
        "interactions": [["age", "area"]],
    },
    "commercial": {"fee": 10},
}


def spec_with(covers, **sections):
    return validate(Spec, WHOLE | sections | {"covers": covers}, "motor.toml")


def test_a_spec_without_covers_is_its_own_only_cover_and_is_stored_as_before():
    spec = validate(Spec, WHOLE, "motor.toml")
    assert spec.by_cover == {"": spec}
    assert "covers" not in spec.stored()


def test_a_cover_replaces_keys_and_inherits_what_concerns_its_own_factors():
    fire = {"held": "has_fire", "data": {"cap": 50}, "model": {"factors": ["value"]}}
    specs = spec_with({"liability": {}, "fire": fire}, table={"increasing": ["age"]}).by_cover
    assert [spec.data.cap for spec in specs.values()] == [900, 50]
    assert [spec.model.smooth for spec in specs.values()] == [["age", "value"], ["value"]]
    assert [spec.model.pairs for spec in specs.values()] == [[["age", "area"]], []]
    assert [spec.table.increasing for spec in specs.values()] == [["age"], []]
    for spec in specs.values():
        assert (spec.commercial, spec.covers, spec.data.current_premium) == (None, None, None)


def test_covers_come_back_from_storage_as_they_were():
    spec = spec_with({"b": {"data": {"claims_where": {"day": date(2026, 1, 2)}}}, "a": {}})
    again = Spec.model_validate(json.loads(json.dumps(spec.stored())))
    assert [(n, x.stored()) for n, x in again.by_cover.items()] == [
        (n, x.stored()) for n, x in spec.by_cover.items()
    ]


def test_the_amount_and_the_factors_may_be_left_to_the_covers():
    cover = {"data": {"amount": "glass"}, "model": {"factors": ["age"]}}
    spec = validate(Spec, {"name": "m", "data": {}, "covers": {"glass": cover}}, "motor.toml")
    assert spec.by_cover["glass"].data.amounts == ["glass"]


def test_one_covers_table_gives_all_of_them_one():
    spec = resolve_methods(spec_with({"a": {"table": {"decimals": 2}}, "b": {}}))
    assert [own.table.decimals for own in spec.by_cover.values()] == [2, 4]


@pytest.mark.parametrize(
    ("covers", "message"),
    [
        ({"a": {"data": {"key": ["id"]}}}, "covers.a.data.key belongs to the whole policy"),
        ({"a": {"total": {"level": 0.9}}}, "covers.a.total.level belongs to the whole policy"),
        ({"a": {"commercial": {"fee": 1}}}, "covers.a: commercial belongs to the whole policy"),
        ({"a": {"model": {"facors": ["x"]}}}, "covers.a: unknown key model.facors. Did you mean"),
        ({"a": {"helt": "x"}}, "covers.a: unknown key helt. Did you mean 'held'"),
        ({"a": {"amount": "x"}}, "covers.a: amount is a key of data"),
        ({"a": {"data": {"cap": -1}}}, "covers.a: data.cap should be greater than 0"),
        ({"a": {"table": {"increasing": ["x"]}}}, "covers.a: table.increasing names 'x'"),
        ({"a": {"held": "x", "data": {"amount": "x"}}}, "only those who claimed would hold it"),
        ({"a/b": {}}, "'a/b' cannot name a cover"),
        ({"Fire": {}, "fire": {}}, "two covers are called"),
        ({f"c{n}": {} for n in range(21)}, "21 covers; the limit is 20"),
    ],
)
def test_a_faulty_cover_is_named(covers, message):
    with pytest.raises(InputError, match=message):
        spec_with(covers)


def test_a_restriction_that_no_cover_would_take_is_refused():
    with pytest.raises(InputError, match="increasing names 'agee', which no cover rates by"):
        spec_with({"a": {}}, table={"increasing": ["agee"]})
